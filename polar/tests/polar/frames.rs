//! The random frames.

use super::*;

fn source_and_noise(seed: u64, ebn0_db: f64, frames: std::ops::Range<u64>) -> (Vec<f64>, Vec<f64>) {
    let decoder = Decoder::new(DecoderKind::JointScl);
    let mut simulator = simulator(
        &Experiment::new(code(4096, 4096, 2048, 0.07, 0.0), decoder, ebn0_db, seed).unwrap(),
    );
    let sigma = (0.5 / 10_f64.powf(ebn0_db / 10.0)).sqrt();
    let (mut source, mut noise) = (Vec::new(), Vec::new());
    for frame in frames.map(|number| simulator.frame(number)) {
        source.extend(
            frame.message.iter().map(|&bit| (f64::from(bit) - 0.07) / (0.07_f64 * 0.93).sqrt()),
        );
        let received = frame.llrs.iter().map(|llr| llr * sigma * sigma / 2.0);
        noise.extend(
            received.zip(&frame.codeword).map(|(y, &bit)| (y - 1.0 + 2.0 * f64::from(bit)) / sigma),
        );
    }
    (source, noise)
}

/// In standard deviations, for values of mean 0 and variance 1.
fn correlation(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / (a.len().min(b.len()) as f64).sqrt()
}

#[test]
fn the_noise_has_normal_tails_and_the_source_its_bias() {
    let (source, noise) = source_and_noise(0, 1.0, 0..3000);
    assert!(correlation(&source, &vec![1.0; source.len()]).abs() < 4.0);
    for sigmas in [0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 4.5] {
        let tail = libm::erfc(sigmas / 2_f64.sqrt()) / 2.0;
        let expected = tail * noise.len() as f64;
        for sign in [1.0, -1.0] {
            let seen = noise.iter().filter(|&&z| sign * z > sigmas).count() as f64;
            assert!(
                (seen - expected).abs() < 4.0 * (expected * (1.0 - tail)).sqrt(),
                "{sigmas}: {seen} of {expected}"
            );
        }
    }
}

#[test]
fn neighbouring_seeds_frames_points_and_positions_are_unrelated() {
    let (source, noise) = source_and_noise(0, 1.0, 0..100);
    let shifted = |lag: usize| (source[lag..].to_vec(), noise[lag..].to_vec());
    let others = [
        source_and_noise(1, 1.0, 0..100),
        source_and_noise(0, 1.000001, 0..100),
        shifted(4096),
        shifted(1),
        shifted(2),
        shifted(32),
    ];
    for (other_source, other_noise) in others {
        assert!(correlation(&source, &other_source).abs() < 4.0);
        assert!(correlation(&noise, &other_noise).abs() < 4.0);
    }
    assert!(correlation(&source, &noise).abs() < 4.0);
    let (_, beyond_32_bits) = source_and_noise(0, 1.0, 1 << 32..(1 << 32) + 100);
    assert!(correlation(&noise, &beyond_32_bits).abs() < 4.0);
}

#[test]
fn all_decoders_see_the_same_frames() {
    let code = code(64, 128, 40, 0.07, 0.0);
    let frame = |decoder| simulator(&experiment(&code, decoder, 0.0)).frame(77);
    let joint = frame(Decoder::new(DecoderKind::JointScl));
    assert_eq!(joint, frame(list(DecoderKind::SeparateScl, 2, None)));
    assert_eq!(joint, frame(Decoder::new(DecoderKind::TurboBp)));
}

/// If this fails, stored counts no longer continue: raise `ARITHMETIC_VERSION`.
#[test]
fn the_stream_is_pinned() {
    let experiment =
        experiment(&code(64, 128, 40, 0.07, 0.0), Decoder::new(DecoderKind::JointScl), 0.0);
    for isa in InstructionSet::available() {
        let frame = Simulator::new(&experiment, isa).frame(1_000_000_000_000);
        let ones: Vec<usize> = (0..64).filter(|&i| frame.message[i] == 1).collect();
        let llrs = [0, 1, 127].map(|i| (frame.llrs[i] as f32).to_bits());
        assert_eq!(
            (polar::ARITHMETIC_VERSION, &ones[..], llrs),
            (1, &[8, 19, 20, 30, 41, 42, 60][..], [1066544248, 1078388324, 3219374608])
        );
    }
}
