//! What it costs to show a sweep of the most points, as a table and as a picture.

use std::process::Stdio;

use crate::support::{BINARY, Sandbox, children_cpu_seconds};
use crate::{TINY_CODE, medians};

const ROUNDS: usize = 5;
const COMMANDS: [&str; 2] = ["status big --store store", "plot big --store store -o big.png"];

/// Ten curves of 1,000 points. Each has errors, and so an interval to work out and a bar to draw.
fn with_sweep(binary: &str) -> Sandbox {
    let mut sandbox = Sandbox::new();
    sandbox.binary = binary.into();
    let points = "--seed 0,1,2,3,4,5,6,7,8,9 --ebn0-db 0:0.005:4.995";
    sandbox.ok(&format!("run {TINY_CODE} {points} --name big --store store"));
    sandbox
}

fn cpu_seconds(sandbox: &Sandbox, line: &str) -> f64 {
    let before = children_cpu_seconds();
    let ended = sandbox.command(line).stdout(Stdio::null()).stderr(Stdio::null()).status();
    assert!(ended.unwrap().success(), "{line}");
    children_cpu_seconds() - before
}

/// `other` is the path of another build, which takes turns with this one.
pub fn print(other: Option<&str>) {
    let (ours, theirs) = (with_sweep(BINARY), other.map(with_sweep));
    println!("| 10,000 points | CPU seconds | the other build's | times as fast |");
    println!("| --- | --- | --- | --- |");
    for line in COMMANDS {
        let round = |_| {
            let own = cpu_seconds(&ours, line);
            let other = theirs.as_ref().map_or(f64::NAN, |theirs| cpu_seconds(theirs, line));
            [own, other, other / own]
        };
        let [own, other, ratio] = medians(&Vec::from_iter((0..ROUNDS).map(round)));
        let comparison = theirs.as_ref().map_or("|".into(), |_| format!("{other:.2} | {ratio:.1}"));
        println!("| `{line}` | {own:.2} | {comparison} |");
    }
}
