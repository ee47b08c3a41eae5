//! Many short lists in one array.

use std::ops::Range;

pub(crate) struct Lists<T> {
    first: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Each of `entries` names one of `count` lists. Each list keeps their order.
    pub fn new(count: usize, entries: Vec<(usize, T)>) -> Self {
        let mut first = vec![0; count + 2];
        entries.iter().for_each(|(list, _)| first[list + 2] += 1);
        (1..first.len()).for_each(|list| first[list] += first[list - 1]);
        let mut items: Vec<_> = entries.iter().map(|entry| entry.1).collect();
        for (list, item) in entries {
            items[first[list + 1] as usize] = item;
            first[list + 1] += 1;
        }
        Self { first, items }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.first.len() - 2
    }

    #[inline]
    pub fn all(&self) -> &[T] {
        &self.items
    }

    /// Where in [`Self::all`] these lists are.
    #[inline]
    pub fn places_of(&self, lists: Range<usize>) -> Range<usize> {
        self.first[lists.start] as usize..self.first[lists.end] as usize
    }

    #[inline]
    pub fn of(&self, list: usize) -> &[T] {
        &self.items[self.places_of(list..list + 1)]
    }
}
