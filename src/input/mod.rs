//! Opening users' files: compression and text encodings, handled in this one place.
