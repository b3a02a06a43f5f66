//! Refuses keys that do not go together.

use polar::construction::Method;
use polar::{DecoderKind, Experiment};

use crate::sweep::curve::Curve;
use crate::sweep::error::BadInput;
use crate::sweep::keys::settings::Settings;
use crate::sweep::keys::{AddedKeys, is_default};
use crate::sweep::limits::MAX_BYTES_PER_THREAD;
use crate::sweep::values::Estimator;

pub fn check(settings: &Settings, curve: &Curve) -> Result<(), BadInput> {
    let (decoder, name) = (curve.decoder(), curve.decoder.name());
    settings.require(
        !curve.systematic || decoder.kind.can_be_systematic(),
        "systematic",
        format_args!("{name} cannot decode a systematic channel code"),
    )?;
    settings.require(
        curve.crc.is_none() || decoder.kind.has_list(),
        "crc",
        format_args!("{name} has no list for a CRC to choose from; give its curve crc = \"none\""),
    )?;
    settings.require(
        !curve.adaptive || curve.crc.is_some(),
        "adaptive",
        "it needs a crc, which tells when a short list is enough",
    )?;
    if curve.method() == Method::Joint {
        let key = "channel_construction";
        settings.require(
            curve.p.is_some(),
            key,
            format_args!("joint needs a source code, which {name} lacks here"),
        )?;
        settings.require(!curve.systematic, key, "joint is for a code that is not systematic")?;
    }
    for ebn0_db in curve.esn0_db.iter().filter_map(|&esn0_db| curve.ebn0_db_at(esn0_db)) {
        settings.require(
            ebn0_db.abs() <= Experiment::MAX_ABS_DB,
            "esn0_db",
            format_args!(
                "it gives Eb/N0 = {ebn0_db}, not within {} dB of 0",
                Experiment::MAX_ABS_DB
            ),
        )?;
    }
    check_added_keys(settings, curve)?;
    if curve.estimator == Estimator::Rare {
        settings.require(
            curve.plugin().is_none(),
            "estimator",
            "rare works from the probabilities of a list's paths, which a plugin does not give, so use count",
        )?;
        let checked =
            curve.experiment_to_check().and_then(|experiment| polar::rare::check(&experiment));
        checked.map_err(|error| settings.refuse("estimator", error.reason))?;
    }
    // With a CRC, sep-scl also keeps the final lists of its channel stage.
    let keeps_lists = curve.crc.is_some() && decoder.kind == DecoderKind::SeparateScl;
    let channel_lengths = curve.channel_length * (1 + usize::from(keeps_lists));
    let bytes = decoder.memory_bytes(channel_lengths + curve.source_length.unwrap_or(0));
    settings.require(
        bytes <= MAX_BYTES_PER_THREAD,
        "list_size",
        format_args!(
            "at these lengths a thread would need {} MiB of memory, above the limit of {} MiB",
            bytes >> 20,
            MAX_BYTES_PER_THREAD >> 20
        ),
    )
}

/// The `polar` crate knows what each added key goes with, so its refusals are passed on.
fn check_added_keys(settings: &Settings, curve: &Curve) -> Result<(), BadInput> {
    let codes = curve.points_by_code().filter_map(|points| {
        let point = (!curve.has_fixed_code()).then(|| curve.axis().describe(points[0]));
        Some((curve.constructed_code(points[0]).ok()?, point))
    });
    AddedKeys::check(settings, codes)?;
    if !is_default(&curve.added) {
        curve
            .experiment_to_check()
            .map_err(|error| settings.refuse(error.parameter, error.reason))?;
    }
    Ok(())
}
