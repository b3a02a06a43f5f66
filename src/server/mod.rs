//! Running a coordinator in this process, with its live page.

pub mod hosting;
pub mod live;
