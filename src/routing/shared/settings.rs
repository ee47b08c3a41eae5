//! A protocol's table, declared with one line for each key.

/// Declares a struct with its defaults, as [`Settings`](crate::routing::Settings). Each key reads
/// `name: type = default, allowed range;`, and `and` names a function that checks them together.
/// `timed by` names one that checks them against a link's access delay.
macro_rules! settings {
    ($name:ident $(and $together:path)? $(, timed by $timed:path)? {
        $($(#[$about:meta])* $key:ident: $kind:ty = $default:expr $(, $allowed:expr)?;)*
    }) => {
        #[derive(Clone, Copy, Debug, serde::Deserialize, serde::Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct $name {
            $($(#[$about])* pub(in crate::routing) $key: $kind,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }

        impl crate::routing::Settings for $name {
            fn check(&self) -> Result<(), crate::base::SettingError> {
                $($(crate::base::SettingError::check_range(stringify!($key), self.$key, $allowed)?;)?)*
                $($together(self)?;)?
                Ok(())
            }

            $(fn check_access_delay(
                &self,
                delay: crate::base::Time,
            ) -> Result<(), crate::base::SettingError> {
                $timed(self, delay)
            })?
        }
    };
}
pub(in crate::routing) use settings;
