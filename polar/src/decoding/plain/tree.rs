//! Successive cancellation along one path.

use std::rc::Rc;

use crate::chain::plain::join;

/// How the LLRs of a node's two halves give those of its children.
pub(super) trait Rules: Copy {
    type Llr: Copy;

    fn f(self, a: Self::Llr, b: Self::Llr) -> Self::Llr;
    fn g(self, a: Self::Llr, b: Self::Llr, partial_sum: u8) -> Self::Llr;
}

#[derive(Clone, Copy)]
pub(super) struct Exact;

impl Rules for Exact {
    type Llr = f64;

    fn f(self, a: f64, b: f64) -> f64 {
        super::f(a, b)
    }

    fn g(self, a: f64, b: f64, partial_sum: u8) -> f64 {
        if partial_sum == 0 { b + a } else { b - a }
    }
}

/// Copies share their layers until they rewrite them.
#[derive(Clone)]
pub(super) struct Tree<R: Rules> {
    rules: R,
    /// The LLRs of each node from the root down to the current one.
    llrs: Vec<Rc<[R::Llr]>>,
    /// The codewords of the finished nodes that wait for their right halves, widest first.
    finished: Vec<Rc<[u8]>>,
}

impl<R: Rules> Tree<R> {
    pub fn new(rules: R, llrs: &[R::Llr]) -> Self {
        Self { rules, llrs: vec![llrs.into()], finished: Vec::new() }
    }

    /// The LLRs of the next node of `length` bits, given the bits that are decided.
    pub fn next_node(&mut self, length: usize) -> &[R::Llr] {
        while let [.., node] = &self.llrs[..]
            && node.len() > length
        {
            let (upper, lower) = node.split_at(node.len() / 2);
            let pairs = upper.iter().zip(lower);
            let child = match self.finished.last() {
                Some(left) if left.len() == upper.len() => {
                    pairs.zip(left.iter()).map(|((&a, &b), &bit)| self.rules.g(a, b, bit)).collect()
                }
                _ => pairs.map(|(&a, &b)| self.rules.f(a, b)).collect(),
            };
            self.llrs.push(child);
        }
        &self.llrs[self.llrs.len() - 1]
    }

    /// Gives that node its codeword.
    pub fn decide(&mut self, mut word: Vec<u8>) {
        self.llrs.pop();
        while let Some(left) = self.finished.pop_if(|left| left.len() == word.len()) {
            word = join(&left, &word);
            self.llrs.pop();
        }
        self.finished.push(word.into());
    }

    /// Once all bits are decided.
    pub fn codeword(&self) -> Vec<u8> {
        self.finished[0].to_vec()
    }
}
