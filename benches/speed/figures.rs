//! The table that is printed.

use std::collections::BTreeMap;

/// Each figure's target, and its value in each round.
#[derive(Default)]
pub struct Figures(BTreeMap<String, (usize, &'static str, Vec<f64>)>);

impl Figures {
    pub fn add(&mut self, name: &str, target: &'static str, value: f64) {
        let order = self.0.len();
        self.0.entry(name.into()).or_insert((order, target, Vec::new())).2.push(value);
    }

    pub fn print(self) {
        let mut rows: Vec<_> = self.0.into_iter().collect();
        rows.sort_by_key(|(_, (order, ..))| *order);
        println!("| figure | median | range | target |\n| --- | --- | --- | --- |");
        for (name, (_, target, mut values)) in rows {
            values.sort_by(f64::total_cmp);
            println!(
                "| {name} | {:.2} | {:.2} to {:.2} | {target} |",
                values[values.len() / 2],
                values[0],
                values[values.len() - 1]
            );
        }
    }
}
