//! What both ends agree on: sweeps, tallies, reports and statistics.
//!
//! Internal to `dpolar`. The stable interfaces are the command line, the gRPC routes and `polar`.

pub mod crossing;
pub mod normal_approximation;
pub mod plan;
pub mod reading;
pub mod report;
pub mod runner;
pub mod statistics;
pub mod sweep;
pub mod tally;
pub mod task;

/// Another name for [`normal_approximation`].
#[doc(hidden)]
pub mod yardstick {
    pub use crate::normal_approximation::NormalApproximation as Yardstick;
}

/// Text from outside, made safe to show on one line of a terminal or a log.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars().map(|c| if is_unsafe(c) { ' ' } else { c }).collect()
}

/// What a caught panic said.
pub fn panic_message(panic: &Box<dyn std::any::Any + Send>) -> String {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    format!("panic: {}", text.unwrap_or("no message"))
}

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
