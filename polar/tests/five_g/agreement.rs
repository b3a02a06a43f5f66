//! The fast chain against the plain one, on random codes, modulations and channels.

use std::ops::RangeInclusive;

use polar::construction::{Design, Method, Request, high_entropy_set};
use polar::{Outcome, Precoder, Verdict};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

/// Rounding may decide between paths that are closer than this.
const CLOSE_CALL_NATS: f64 = 1e-3;
/// The fast decoder's LLRs saturate, and so do the fast demapper's, somewhat further out.
const SATURATED_NATS: f64 = 30.0;

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.0.next_u64() as usize % (range.end() - range.start() + 1)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.within(0..=choices.len() - 1)]
    }

    fn standard_code(&mut self) -> Code {
        use Standard::{Broadcast, Downlink, Uplink};
        let choices =
            [(Uplink, 12, 19), (Uplink, 20, 200), (Uplink, 360, 420), (Downlink, 12, 140)];
        let (standard, least, most) = self.pick(&[&choices[..], &[(Broadcast, 32, 32)]].concat());
        let payload_length = self.within(least..=most);
        let (least, most) = standard.sent_lengths(payload_length).into_inner();
        let sent_length = self.within(least..=most.min(4 * least));
        let rnti = if standard == Downlink { self.0.next_u32() as u16 } else { 0 };
        standard.code(payload_length, sent_length, rnti).unwrap()
    }

    /// Plain or D-Polar, by any construction, and maybe with a CRC or a precoder.
    fn matched_code(&mut self, design: Design) -> Code {
        let length = self.pick(&[32, 64, 128]);
        let sent_length = self.within(length / 2..=3 * length / 2);
        let crc = self.pick(&[None, "6".parse().ok()]);
        let k = self.within(1..=(sent_length.min(length) - 6).min(64));
        let source =
            (self.pick(&[true, false])).then(|| (0.05, high_entropy_set(64, k, 2.0).unwrap()));
        let request = Request::new(length, sent_length, k + crc.map_or(0, polar::Crc::length))
            .with_rate_matching(RateMatching::FiveG);
        let set = match (&source, self.pick(Method::ALL)) {
            (Some((p, set)), method) => {
                method.information_set(request.with_source(*p, set), design)
            }
            (None, Method::Joint) => Method::Ga.information_set(request, design),
            (None, method) => method.information_set(request, design),
        };
        let code = Code::new(source, set.unwrap(), crc).unwrap();
        let code = code.with_rate_matching(RateMatching::FiveG, sent_length).unwrap();
        code.with_precoding(self.pick(&[None, Some(Precoder::RECURSIVE)]), &[]).unwrap()
    }

    fn experiment(&mut self) -> Experiment {
        let (channel, modulation) =
            (self.pick(&[Channel::Awgn, Channel::Rayleigh]), self.pick(Modulation::ALL));
        let code = match self.pick(&[true, false]) {
            true => self.standard_code(),
            false => self.matched_code(Design::for_symbols(channel, modulation, 3.0)),
        };
        let decoder = list_of(&code, self.pick(&[1, 4, 8]))
            .with_adaptive(code.crc().is_some() && self.pick(&[true, false]));
        let noise = Noise::EbN0Db(self.pick(&[1.0, 3.0, 6.0]));
        let experiment = Experiment::on_channel(code, decoder, channel, noise, self.0.next_u64());
        experiment.unwrap().with_modulation(modulation).unwrap()
    }
}

fn experiments(count: u64) -> impl Iterator<Item = (u64, Experiment)> {
    (0..count).map(|seed| (seed, Random(Xoshiro256PlusPlus::seed_from_u64(seed)).experiment()))
}

fn outcomes(simulator: &mut Simulator, frames: u64) -> Vec<Outcome> {
    let mut outcomes = Vec::with_capacity(frames as usize);
    let run = || simulator.run(0..frames, |_, outcome| outcomes.push(outcome));
    assert_eq!(allocation_counter::measure(run).count_total, 0);
    outcomes
}

#[test]
fn the_fast_chain_gives_the_plain_ones_frames_and_words() {
    let (mut compared, mut wrong_words, mut segmented) = (0, 0, 0);
    for (seed, experiment) in experiments(200) {
        let json = serde_json::to_string(&experiment).unwrap();
        assert_eq!(serde_json::from_str::<Experiment>(&json).unwrap(), experiment);
        let (code, run) = (experiment.code(), outcomes(&mut simulator(&experiment), 36));
        for isa in InstructionSet::available() {
            assert_eq!(outcomes(&mut Simulator::new(&experiment, isa), 36), run, "seed {seed}");
        }
        let mut fast = simulator(&experiment);
        let batch = fast.frames(0..36);
        assert_eq!(fast.encode_batch(&batch.messages), batch.codewords, "seed {seed}");
        let decoded = fast.decode_batch(&batch.llrs);
        for (number, word) in decoded.chunks(code.message_length()).enumerate().skip(32) {
            let (frame, plain) =
                (fast.frame(number as u64), reference::frame(&experiment, number as u64));
            assert_eq!((&frame.message, &frame.codeword), (&plain.message, &plain.codeword));
            for (position, (&a, &b)) in frame.llrs.iter().zip(&plain.llrs).enumerate() {
                assert!(
                    (a - b).abs() < 1e-3 || a.abs().min(b.abs()) > SATURATED_NATS,
                    "seed {seed}"
                );
                let is_shortened = code.pattern().is_shortened(position % code.channel_length());
                assert!(!is_shortened || frame.codeword[position] == 0, "seed {seed}");
            }
            let bit_errors = word.iter().zip(&frame.message).filter(|(a, b)| a != b).count();
            assert_eq!(run[number].bit_errors as usize, bit_errors, "seed {seed}");
            let expected = reference::decode(&experiment, &frame.llrs);
            let is_clear = expected.closest_call_nats > CLOSE_CALL_NATS
                && code.sent_positions().iter().all(|&i| frame.llrs[i].abs() < SATURATED_NATS);
            if is_clear || expected.message == word {
                assert_eq!(word, expected.message, "seed {seed}, frame {number}");
                assert!(!is_clear || run[number].failed_crc == expected.failed_crc, "seed {seed}");
                compared += 1;
                wrong_words += usize::from(bit_errors > 0);
                segmented += usize::from(code.blocks() > 1);
            }
        }
    }
    assert!(compared > 700 && wrong_words > 200 && segmented > 10, "{compared}, {wrong_words}");
}

/// The verdict is that of the first block that is wrong, so it must not change when the second is
/// made noiseless, or if the first was right, when that is.
#[test]
fn a_replay_of_two_blocks_explains_the_one_that_failed() {
    let code = Standard::Uplink.code(361, 1100, 0).unwrap();
    let decoder = list_of(&code, 2).with_adaptive(true);
    let experiment = Experiment::new(code.clone(), decoder, 1.5, 0).unwrap();
    let mut failures = [0, 0];
    for (number, outcome) in (0..).zip(outcomes(&mut simulator(&experiment), 60)) {
        let replay = simulator(&experiment).replay(number);
        assert_eq!(replay.outcome, outcome);
        if replay.verdict != Verdict::Correct {
            let block = usize::from(replay.decoded[..180] == replay.frame.message[..180]);
            let mut frame = replay.frame.clone();
            for i in (0..code.channel_length()).map(|i| i + (1 - block) * code.channel_length()) {
                frame.llrs[i] = 20.0 - 40.0 * f64::from(frame.codeword[i]);
            }
            assert!(matches!(replay.verdict, Verdict::FellOff { .. }), "{number}");
            assert_eq!(simulator(&experiment).replay_frame(frame).verdict, replay.verdict);
            failures[block] += 1;
        }
    }
    assert!(failures.iter().all(|&count| count > 2), "{failures:?}");
}

#[test]
fn a_word_for_another_rnti_fails_its_crc() {
    let [mine, theirs] = [0x1234, 0x1235].map(|rnti| {
        let code = Standard::Downlink.code(40, 216, rnti).unwrap();
        Experiment::new(code.clone(), list_of(&code, 1), 8.0, 0).unwrap()
    });
    let frame = simulator(&mine).frame(0);
    for (experiment, fails) in [(mine, false), (theirs, true)] {
        assert_eq!(simulator(&experiment).replay_frame(frame.clone()).outcome.failed_crc, fails);
        assert_eq!(reference::decode(&experiment, &frame.llrs).failed_crc, fails);
    }
}
