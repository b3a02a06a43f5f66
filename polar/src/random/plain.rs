//! The same draws as the vector code makes from the same words, in double precision.

use std::f64::consts::FRAC_PI_4;

/// A uniform integer below 2^62.
pub(crate) fn integer(random: &mut impl FnMut() -> u32) -> u64 {
    u64::from(random() >> 1) << 31 | u64::from(random() >> 1)
}

/// An exponential of mean 1.
pub(crate) fn exponential(random: &mut impl FnMut() -> u32) -> f64 {
    -libm::log((integer(random) as f64 + 0.5) / libm::exp2(62.0))
}

/// Two independent standard normals.
pub(crate) fn normal_pair(random: &mut impl FnMut() -> u32) -> [f64; 2] {
    let radius = (2.0 * exponential(random)).sqrt();
    let turn = random();
    let angle = f64::from((turn & !3 | 2) as i32) / libm::exp2(31.0) * FRAC_PI_4;
    let along = radius * libm::cos(angle) * if turn & 1 == 0 { 1.0 } else { -1.0 };
    let across = radius * libm::sin(angle);
    if turn & 2 == 0 { [along, across] } else { [across, along] }
}

/// 32 bits, each 1 if a uniform number of its own is below `threshold / 2^64`.
///
/// The numbers are drawn a binary digit at a time from the last, where a drawn 1 stands for a
/// digit 0. Digits past the threshold's last 1 cannot matter, and are not drawn.
pub(crate) fn biased_bits(threshold: u64, random: &mut impl FnMut() -> u32) -> [u8; 32] {
    let mut numbers = [0_u64; 32];
    for digit in threshold.trailing_zeros()..64 {
        let word = !random();
        for (place, number) in numbers.iter_mut().enumerate() {
            *number |= u64::from(word >> place & 1) << digit;
        }
    }
    numbers.map(|number| u8::from(number < threshold))
}
