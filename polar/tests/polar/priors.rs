//! A prior for each source bit, and final lists.

use polar::Frames;

use super::*;

const FRAMES: usize = 70;
/// K and Eb/N0. Separate decoding gains from priors only where the source's code is at fault.
const TOO_COMPRESSED: (usize, f64) = (104, 1.0);
const NOISY: (usize, f64) = (140, -1.0);

/// From -1 to 5, unlike for each bit of each frame, and more often right than wrong.
fn priors(frames: &Frames) -> Vec<f32> {
    let prior = |(index, &bit): (usize, &u8)| {
        let size = (index * index % 61) as f32 / 10.0 - 1.0;
        if bit == 0 { size } else { -size / 4.0 }
    };
    frames.messages.iter().enumerate().map(prior).collect()
}

/// Minus the logarithm of its probability, but for a constant.
fn metric_nats(bits: &[u8], llrs: &[f32]) -> f64 {
    bits.iter().zip(llrs).map(|(&bit, &llr)| f64::from(bit) * f64::from(llr)).sum()
}

fn decoders() -> [Decoder; 7] {
    let (joint, separate) = (DecoderKind::JointScl, DecoderKind::SeparateScl);
    [
        list(joint, 1, Some(22.0)),
        list(joint, 4, Some(10.0)),
        list(joint, 32, None),
        list(joint, 8, Some(22.0)).with_adaptive(true),
        list(separate, 4, Some(22.0)),
        list(separate, 8, Some(22.0)).with_adaptive(true),
        Decoder::new(DecoderKind::TurboBp).with_max_iterations(10),
    ]
}

fn case(decoder: Decoder, (k, ebn0_db): (usize, f64), isa: InstructionSet) -> (Simulator, Frames) {
    let code = match decoder.kind.has_list() {
        true => code_with_crc(256, 256, k, "6", -1.0),
        false => code(256, 256, k, 0.07, -1.0),
    };
    let mut simulator = Simulator::new(&experiment(&code, decoder, ebn0_db), isa);
    let frames = simulator.frames(0..FRAMES as u64);
    (simulator, frames)
}

#[test]
fn the_sources_own_prior_changes_nothing_and_a_better_one_helps() {
    for decoder in decoders() {
        let (mut simulator, frames) = case(decoder, TOO_COMPRESSED, InstructionSet::best());
        let failures = |decoded: &[u8]| {
            decoded.chunks(256).zip(frames.messages.chunks(256)).filter(|(a, b)| a != b).count()
        };
        let usual = simulator.decode_batch(&frames.llrs);
        let own = simulator.decode_with_priors(&frames.llrs, &[(0.93_f32 / 0.07).ln(); 256]);
        // Rounding breaks ties between words of one weight, which only a failure has.
        assert!(failures(&own).abs_diff(failures(&usual)) <= 2, "{decoder:?}");
        let told = Vec::from_iter(frames.messages.iter().map(|&bit| 6.0 - 10.0 * f32::from(bit)));
        let better = failures(&simulator.decode_with_priors(&frames.llrs, &told));
        assert!(failures(&usual) >= 10 && 4 * better < failures(&usual), "{decoder:?}: {better}");
        assert_eq!(simulator.decode_batch(&frames.llrs), usual);
    }
}

#[test]
fn a_frame_has_its_own_priors_and_list_in_any_block() {
    for decoder in decoders() {
        let (mut simulator, frames) = case(decoder, NOISY, InstructionSet::best());
        let priors = priors(&frames);
        let together = simulator.decode_lists(&frames.llrs, Some(&priors));
        assert_eq!(simulator.decode_with_priors(&frames.llrs, &priors), together.messages);
        let mut alone = case(decoder, NOISY, InstructionSet::available()[0]).0;
        let (mut words, mut metrics_nats) = (Vec::new(), Vec::new());
        for (frame, (llrs, priors)) in frames.llrs.chunks(256).zip(priors.chunks(256)).enumerate() {
            let found = alone.decode_lists(llrs, Some(priors));
            let winner = found.words_passed.iter().position(|&passed| passed);
            assert_eq!(found.words[winner.unwrap_or(0) * 256..][..256], found.messages);
            assert_eq!(found.messages, together.messages[frame * 256..][..256], "{decoder:?}");
            assert_eq!(together.crc_passed[frame], winner.is_some());
            words.extend(found.words);
            metrics_nats.extend(found.metrics_nats);
        }
        assert!((words, metrics_nats) == (together.words, together.metrics_nats), "{decoder:?}");
    }
}

#[test]
fn a_lists_metrics_are_those_of_its_words() {
    let (joint, plain) = (DecoderKind::JointScl, DecoderKind::Scl);
    for (source_length, length, k, decoder) in [
        (4, 8, 3, list(joint, 16, None)),
        (256, 256, 140, list(joint, 32, None)),
        (512, 128, 100, list(joint, 8, Some(22.0))),
        (0, 128, 64, list(plain, 8, Some(22.0))),
    ] {
        let code = code(source_length, length, k, 0.07, 0.0);
        let (mut simulator, bits) =
            (simulator(&experiment(&code, decoder, -1.0)), code.message_length());
        let frames = simulator.frames(0..FRAMES as u64);
        let priors = if source_length > 0 { priors(&frames) } else { vec![0.0; FRAMES * bits] };
        let found = simulator.decode_lists(&frames.llrs, (source_length > 0).then_some(&priors));
        let codewords = simulator.encode_batch(&found.words);
        let mut words =
            found.words.chunks(bits).zip(codewords.chunks(length)).zip(&found.metrics_nats);
        for (frame, &size) in found.list_sizes.iter().enumerate() {
            let (llrs, priors) = (&frames.llrs[frame * length..], &priors[frame * bits..]);
            let mut best = None;
            for ((word, codeword), &given) in words.by_ref().take(size as usize) {
                let metric = metric_nats(word, priors) + metric_nats(codeword, llrs);
                let behind = metric - *best.get_or_insert(metric);
                assert!((behind - f64::from(given)).abs() < 1e-2, "{decoder:?}: {behind}, {given}");
            }
        }
        assert!(found.metrics_nats.len() > 2 * FRAMES);
    }
}
