//! The shared secret that guards a coordinator.

use subtle::ConstantTimeEq;

/// It has no `Debug` or `Display`, so it cannot end up in a log.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// Space around the text is dropped, since token files end with a newline.
    pub fn new(text: &str) -> Result<Self, &'static str> {
        let text = text.trim_start_matches('\u{feff}').trim();
        match !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ') {
            true => Ok(Self(text.to_owned())),
            false => Err("a token must be one line of printable ASCII characters"),
        }
    }

    /// The value of the `authorization` header.
    pub fn header(&self) -> String {
        format!("Bearer {}", self.0)
    }

    pub fn matches(&self, offered: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(offered).into()
    }

    pub fn matches_header(&self, header: &[u8]) -> bool {
        header.strip_prefix(b"Bearer ").is_some_and(|offered| self.matches(offered))
    }
}
