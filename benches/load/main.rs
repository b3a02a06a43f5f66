//! What the coordinator and the store cost at full size.
//!
//! `cargo bench --bench load`. Add `-- growth`, `sharing`, `status`, `reports` or `crowd` for one
//! part. Add the path of another `dpolar` to compare the last two against it.

mod crowd;
mod growth;
mod reports;
mod sharing;
mod status;
#[path = "../../tests/support/mod.rs"]
mod support;

/// Frames of this code take no time, so all that is measured is the bookkeeping.
const TINY_CODE: &str = "--decoder scl --channel-length 8 --k 4 --list-size 1";

/// The flags of a sweep of this many points, each of one frame.
fn many_points(points: u32, seed: u32) -> String {
    let stop = f64::from(points - 1) / 1000.0;
    format!(
        "{TINY_CODE} --name points-{seed} --seed {seed} --max-frames 1 --ebn0-db 0:0.001:{stop}"
    )
}

/// The flags of a sweep of one point, with this many errors.
fn many_errors(errors: u32) -> String {
    format!("{TINY_CODE} --name errors --ebn0-db 0 --frame-errors {errors}")
}

/// Each figure's median over the rounds.
fn medians<const N: usize>(rounds: &[[f64; N]]) -> [f64; N] {
    std::array::from_fn(|column| {
        let mut figures: Vec<f64> = rounds.iter().map(|round| round[column]).collect();
        figures.sort_by(f64::total_cmp);
        figures[figures.len() / 2]
    })
}

fn main() {
    let words = std::env::args().skip(1).filter(|word| word != "--bench");
    let (paths, wanted): (Vec<String>, Vec<String>) = words.partition(|word| word.contains('/'));
    let other = paths.first().map(|path| std::fs::canonicalize(path).expect(path));
    let other = other.map(|path| path.display().to_string());
    let parts: [(&str, &dyn Fn()); 5] = [
        ("growth", &growth::print),
        ("sharing", &sharing::print),
        ("status", &status::print),
        ("reports", &|| reports::print(other.as_deref())),
        ("crowd", &|| crowd::print(other.as_deref())),
    ];
    for (name, print) in parts {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            print();
            println!();
        }
    }
}
