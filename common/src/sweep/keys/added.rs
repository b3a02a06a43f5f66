//! What a key that has a file of its own must say. `docs/extending.md` has an example.

use polar::{Code, Decoder, Error, Experiment};

use super::key::Key;
use super::settings::Settings;
use crate::sweep::error::BadInput;

/// The value of such a key. Its `Default` must change nothing, since a curve's JSON leaves it out.
pub trait AddedKey: Default + Sized {
    const KEY: Key;

    fn read(settings: &Settings) -> Result<Self, BadInput>;

    /// Values for other keys, which replace their defaults.
    fn implied(_: &Settings) -> Result<Vec<(&'static str, String)>, BadInput> {
        Ok(Vec::new())
    }

    /// The information set, if this key settles which `size` of the `length` positions it has.
    fn information_set(
        _: &Settings,
        _length: usize,
        _size: usize,
    ) -> Result<Option<Vec<usize>>, BadInput> {
        Ok(None)
    }

    /// Refuses a value that does not fit one of the curve's codes, which are as constructed. Each
    /// comes with the place of its point, if the points have different codes.
    fn check(
        _: &Settings,
        _codes: impl Iterator<Item = (Code, Option<String>)>,
    ) -> Result<(), BadInput> {
        Ok(())
    }

    /// What a label says if the sweep's curves differ in it.
    fn label(&self) -> String;

    fn change_code(&self, code: Code) -> Result<Code, Error> {
        Ok(code)
    }

    fn change_decoder(&self, decoder: Decoder) -> Decoder {
        decoder
    }

    fn change_experiment(&self, experiment: Experiment) -> Result<Experiment, Error> {
        Ok(experiment)
    }
}

/// From lines of `name::Type`, declares each module, `ADDED`, and `AddedKeys`, whose methods call
/// those of [`AddedKey`] for each key in turn.
macro_rules! added_keys {
    ($($name:ident :: $value:ident,)*) => {
        $(mod $name;)*

        const ADDED: &[Key] = &[$($name::$value::KEY),*];

        /// A curve's values of the keys that have files of their own.
        #[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub struct AddedKeys {
            $(
                #[serde(default, skip_serializing_if = "is_default")]
                pub $name: $name::$value,
            )*
        }

        impl AddedKeys {
            pub(super) fn read(settings: &Settings) -> Result<Self, BadInput> {
                Ok(Self { $($name: AddedKey::read(settings)?),* })
            }

            pub(super) fn implied(
                settings: &Settings,
            ) -> Result<Vec<(&'static str, String)>, BadInput> {
                Ok([$($name::$value::implied(settings)?),*].concat())
            }

            pub(super) fn information_set(
                settings: &Settings,
                length: usize,
                size: usize,
            ) -> Result<Option<Vec<usize>>, BadInput> {
                Ok(None$(.or($name::$value::information_set(settings, length, size)?))*)
            }

            pub(super) fn check(
                settings: &Settings,
                codes: impl Iterator<Item = (polar::Code, Option<String>)> + Clone,
            ) -> Result<(), BadInput> {
                $($name::$value::check(settings, codes.clone())?;)*
                Ok(())
            }

            /// Each key's name, and its word in a label, which is empty at the default.
            pub(super) fn labels(&self) -> Vec<(&'static str, String)> {
                vec![$((
                    stringify!($name),
                    if is_default(&self.$name) { String::new() } else { self.$name.label() },
                )),*]
            }

            pub(super) fn change_code(&self, code: polar::Code) -> Result<polar::Code, polar::Error> {
                $(let code = self.$name.change_code(code)?;)*
                Ok(code)
            }

            pub(super) fn change_decoder(&self, decoder: polar::Decoder) -> polar::Decoder {
                $(let decoder = self.$name.change_decoder(decoder);)*
                decoder
            }

            pub(super) fn change_experiment(
                &self,
                experiment: polar::Experiment,
            ) -> Result<polar::Experiment, polar::Error> {
                $(let experiment = self.$name.change_experiment(experiment)?;)*
                Ok(experiment)
            }
        }
    };
}
pub(super) use added_keys;
