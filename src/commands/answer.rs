//! What a command says, in both of its forms.

use serde_json::Value;

use crate::output;

#[derive(serde::Serialize)]
pub struct Answer {
    pub text: String,
    pub json: Value,
}

impl Answer {
    pub fn print(&self, as_json: bool) -> anyhow::Result<()> {
        if as_json { output::print(output::json(&self.json)?) } else { output::print(&self.text) }
    }
}
