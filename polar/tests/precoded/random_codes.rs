//! Random precoded codes and experiments, each from one seed.

use std::ops::RangeInclusive;

use polar::construction::{Design, Method, Request, high_entropy_set};
use polar::{Channel, Code, Crc, Decoder, DecoderKind, Experiment, IndexSet, Noise, Precoder};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.0.next_u64() as usize % (range.end() - range.start() + 1)
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.within(1..=chances) == 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..=choices.len() - 1)]
    }

    /// `size` positions below `end`.
    fn set(&mut self, length: usize, end: usize, size: usize) -> IndexSet {
        let mut positions = Vec::from_iter(0..end);
        positions.sort_by_cached_key(|_| self.0.next_u64());
        IndexSet::new(length, positions.into_iter().take(size)).unwrap()
    }

    fn precoder(&mut self) -> Precoder {
        if self.one_in(2) {
            return Precoder::RECURSIVE;
        }
        let between: String = (0..self.within(0..=31)).map(|_| self.pick(&['0', '1'])).collect();
        format!("1{between}1").parse().unwrap()
    }

    /// Few or many, sparse or dense, on any earlier positions, and in no order.
    fn constraints(&mut self, code: &Code) -> Vec<Vec<usize>> {
        let (rarity, sparsity) = (self.pick(&[1, 2, 10]), self.pick(&[2, 8, 40]));
        let mut constraints = Vec::new();
        for frozen in code.information_set().complement().into_iter().rev() {
            if frozen < code.sent_length() && self.one_in(rarity) {
                let earlier = (0..frozen).filter(|_| self.one_in(sparsity));
                constraints.push([frozen].into_iter().chain(earlier).collect());
            }
        }
        constraints
    }

    /// A plain or a D-Polar code, with a precoder, constraints or both, and maybe with a CRC or
    /// shortened. Its message has at most `max_message_length` bits.
    pub fn code(&mut self, depths: RangeInclusive<usize>, max_message_length: usize) -> Code {
        let length = 1 << self.within(depths.clone());
        let sent = if self.one_in(3) { self.within(length / 2 + 1..=length) } else { length };
        let crc: Crc = self.pick(&["0x3", "0xB", "6", "32"]).parse().unwrap();
        let crc = (self.one_in(2) && 2 * crc.length() <= sent).then_some(crc);
        let crc_length = crc.map_or(0, Crc::length);
        let source_length =
            self.one_in(2).then(|| max_message_length.min(1 << self.within(depths)));
        let k =
            self.within(1..=(sent - crc_length).min(source_length.unwrap_or(max_message_length)));

        // Constructed sets have the large nodes, and random ones the odd cases.
        let is_constructed = !self.one_in(3);
        let information_set = match is_constructed {
            true => {
                let request = Request::new(length, sent, k + crc_length);
                let method = self.pick(&[Method::Ga, Method::Rm]);
                method.information_set(request, Design::at_esn0_db(Channel::Awgn, 0.0)).unwrap()
            }
            false => self.set(length, sent, k + crc_length),
        };
        let source = source_length.map(|length| match is_constructed {
            true => (self.pick(&[1e-4, 0.013, 0.07]), high_entropy_set(length, k, 2.0).unwrap()),
            false => (0.11, self.set(length, length, k)),
        });
        let code = Code::new(source, information_set, crc).unwrap().with_sent_length(sent).unwrap();
        let (precoder, constraints) = match self.within(0..=3) {
            0 => (None, self.constraints(&code)),
            1 => (Some(self.precoder()), self.constraints(&code)),
            _ => (Some(self.precoder()), Vec::new()),
        };
        code.with_precoding(precoder, &constraints).unwrap()
    }

    /// Any list decoder that takes the code, on any channel, from hopeless to saturated.
    pub fn experiment(&mut self, code: Code) -> Experiment {
        let kind = match code.p() {
            None => DecoderKind::Scl,
            Some(_) if code.precoder().is_none() && self.one_in(3) => DecoderKind::SeparateScl,
            Some(_) => DecoderKind::JointScl,
        };
        let decoder = Decoder::new(kind)
            .with_list_size(self.pick(&[1, 1, 2, 5, 20, 32, 32, 50]))
            .with_beam(self.pick(&[None, Some(6.0), Some(22.0)]))
            .with_adaptive(code.crc().is_some() && self.one_in(3));
        let channel = if self.one_in(2) { Channel::Awgn } else { self.pick(Channel::ALL) };
        let noise = match channel.has_event_probability() {
            true => Noise::EventProbability(self.pick(&[1e-3, 0.05, 0.2])),
            false => Noise::EbN0Db(self.pick(&[-2.0, 1.0, 3.0, 8.0, 14.0])),
        };
        Experiment::on_channel(code, decoder, channel, noise, self.0.next_u64()).unwrap()
    }
}
