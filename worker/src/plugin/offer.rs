//! The value of `--plugin`.

use std::str::FromStr;

use common::sweep::DecoderName;

/// Where a plugin is, written `NAME=MODULE:CLASS`.
#[derive(Debug, Clone, PartialEq)]
pub struct Offer {
    pub name: String,
    /// A module's name, or a file's path.
    pub(super) module: String,
    pub(super) class: String,
}

impl FromStr for Offer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, (module, class)) = text
            .split_once('=')
            .and_then(|(name, place)| Some((name, place.rsplit_once(':')?)))
            .filter(|(_, (module, class))| !module.is_empty() && !class.is_empty())
            .ok_or("expected NAME=MODULE:CLASS, such as mine=decoder.py:Mine")?;
        let name = DecoderName::try_from(format!("plugin:{name}"))?.title().into();
        Ok(Self { name, module: module.into(), class: class.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offer_may_hold_any_path() {
        for module in ["m", "a.b", "dir/x=1:2/é.py"] {
            let offer = format!("mine={module}:Outer.Inner").parse();
            let (name, class) = ("mine".into(), "Outer.Inner".into());
            assert_eq!(offer, Ok(Offer { name, module: module.into(), class }));
        }
        for bad in ["", "mine", "m:C", "mine=m", "mine=:C", "mine=m:", "=m:C", "a@b=m:C"] {
            assert!(bad.parse::<Offer>().unwrap_err().contains("NAME=MODULE:CLASS"), "{bad}");
        }
    }
}
