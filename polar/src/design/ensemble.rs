//! What samples are drawn from.
//!
//! A sample is a source word, and each sent bit's odds of wrong over right. The bits that it sends
//! are uniform, as those of a precoded word nearly are. So it serves every code of its size.

use crate::bits::BitRows;
use crate::chain::link::{Link, Sent};
use crate::decoding::odds;
use crate::random::{Chance, Stream, Xoshiro};
use crate::simd::{InstructionSet, MAX_LANES, Vector, dispatch};
use crate::{Experiment, Pattern};

/// One value of each of `WIDTH` samples.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row<const WIDTH: usize = MAX_LANES>(pub [f32; WIDTH]);

/// A block of samples has a row for each source bit, and then one for each sent bit.
///
/// A *symbol* here is the least part that can be drawn alone: a source bit, or the sent bits that
/// go through the channel together.
pub(super) struct Ensemble {
    /// 0 for a plain code.
    pub source_length: usize,
    pub p: f64,
    pub channel_length: usize,
    /// The channel positions that a code can use, which are those that are not shortened.
    pub usable_positions: Vec<usize>,
    /// The codeword's position for each bit that is sent.
    sent_positions: Vec<usize>,
    bits_per_symbol: usize,
    /// `None` for a noiseless channel.
    link: Option<Link>,
}

pub(super) fn usable_positions(pattern: Pattern) -> Vec<usize> {
    (0..pattern.length).filter(|&position| !pattern.is_shortened(position)).collect()
}

impl Ensemble {
    /// The experiment's sets play no part.
    pub fn of(experiment: &Experiment) -> Self {
        let code = experiment.code();
        Self {
            source_length: code.high_entropy_set().map_or(0, |set| set.length()),
            p: code.p().unwrap_or(0.5),
            channel_length: code.channel_length(),
            usable_positions: usable_positions(code.pattern()),
            sent_positions: code.sent_positions(),
            // A channel takes real symbols in pairs.
            bits_per_symbol: experiment.modulation().bits_per_symbol().max(2),
            link: Some(experiment.link()),
        }
    }

    pub fn noiseless(self) -> Self {
        Self { link: None, ..self }
    }

    pub fn is_noisy(&self) -> bool {
        self.link.is_some()
    }

    /// A block in which all is certain, as a noiseless channel's rows stay.
    pub fn blank_block(&self) -> Vec<Row> {
        let sent = self.sent_positions.len().next_multiple_of(self.bits_per_symbol);
        vec![Row([odds::MIN; MAX_LANES]); self.source_length + sent]
    }

    /// The symbols that are random: the source's, and then the channel's.
    pub fn symbols(&self) -> usize {
        let sent = self.sent_positions.len().div_ceil(self.bits_per_symbol);
        self.source_length + if self.is_noisy() { sent } else { 0 }
    }

    /// The rows of some symbols, in their order.
    pub fn rows_of(&self, symbols: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut rows = Vec::new();
        for symbol in symbols {
            match symbol.checked_sub(self.source_length) {
                None => rows.push(symbol),
                Some(sent) => {
                    let first = self.source_length + sent * self.bits_per_symbol;
                    rows.extend(first..first + self.bits_per_symbol);
                }
            }
        }
        rows
    }

    /// The odds of a source bit that is 0, and of one that is 1.
    pub fn source_odds(&self) -> [f32; 2] {
        let llr = libm::log1p(-self.p) - libm::log(self.p);
        [llr, -llr].map(odds::from_exact_llr)
    }

    /// The odds of each position of the codeword, from a block's.
    #[inline(always)]
    pub fn recover<V: Vector>(&self, block: &[Row], codeword: &mut [Row]) {
        if self.usable_positions.len() < self.channel_length {
            codeword.fill(Row([odds::MIN; MAX_LANES]));
        }
        for &position in &self.usable_positions {
            codeword[position] = Row([1.0; MAX_LANES]);
        }
        for (&position, sent) in self.sent_positions.iter().zip(&block[self.source_length..]) {
            let so_far = &mut codeword[position].0;
            for column in V::columns(MAX_LANES) {
                odds::combine(V::load(so_far, column), V::load(&sent.0, column))
                    .store(so_far, column);
            }
        }
    }
}

/// Draws an ensemble's samples, one in each lane.
pub(super) struct Drawer<'a> {
    ensemble: &'a Ensemble,
    isa: InstructionSet,
    /// The four words of each lane's generator, one row each.
    generators: [u32; 4 * MAX_LANES],
    bits: BitRows,
    llrs: Vec<f32>,
}

impl<'a> Drawer<'a> {
    /// It takes the stream's frames below [`MAX_LANES`].
    pub fn new(ensemble: &'a Ensemble, stream: &Stream, isa: InstructionSet) -> Self {
        let generators =
            std::array::from_fn(|i| stream.state((i % MAX_LANES) as u64)[i / MAX_LANES]);
        let length = ensemble.blank_block().len();
        let (bits, llrs) = (BitRows::new(length, MAX_LANES), vec![0.0; length * MAX_LANES]);
        Self { ensemble, isa, generators, bits, llrs }
    }

    pub fn draw_all(&mut self, block: &mut [Row]) {
        self.draw(&self.ensemble.rows_of(0..self.ensemble.symbols()), block);
    }

    /// Draws anew the rows of some symbols, which rise.
    pub fn draw(&mut self, rows: &[usize], block: &mut [Row]) {
        let (of_source, of_channel) =
            rows.split_at(rows.partition_point(|&row| row < self.ensemble.source_length));
        let (one, [if_zero, if_one]) = (Chance::new(self.ensemble.p), self.ensemble.source_odds());
        dispatch!(self.isa, V => for column in V::columns(MAX_LANES) {
            let mut random = Xoshiro::<V>::load(&self.generators[column..], MAX_LANES);
            for &row in of_source {
                V::select(one.lanes(&mut random), V::splat(if_one), V::splat(if_zero))
                    .store(&mut block[row].0, column);
            }
            self.send(of_channel, block, column, &mut random);
            random.store(&mut self.generators[column..], MAX_LANES);
        });
    }

    #[inline(always)]
    fn send<V: Vector>(
        &mut self,
        rows: &[usize],
        block: &mut [Row],
        column: usize,
        random: &mut Xoshiro<V>,
    ) {
        let Some(link) = &self.ensemble.link else { return };
        for word in 0..rows.len().div_ceil(32) {
            random.next().store(self.bits.row_mut(word), column);
        }
        // The link uses up a generator, so it gets one of its own.
        let mut seed = [0_u32; 4 * MAX_LANES];
        for word in 0..4 {
            random.next().store(&mut seed, word * MAX_LANES);
        }
        let sent = &mut Sent { bits: &self.bits, length: rows.len(), llrs: &mut self.llrs };
        link.carry(sent, column, Xoshiro::<V>::load(&seed, MAX_LANES));
        for (place, &row) in rows.iter().enumerate() {
            let word = V::load(self.bits.row(place / 32), column);
            let sign = word.shift_right(place as u32 % 32).shift_left(31);
            let llr = V::load(&self.llrs, place * MAX_LANES + column) ^ sign;
            odds::from_llrs([llr])[0].store(&mut block[row].0, column);
        }
    }
}
