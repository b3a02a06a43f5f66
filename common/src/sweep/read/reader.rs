//! Reads one curve from its settings.

use polar::construction::Method;
use polar::{Channel, Crc, Decoder, DecoderKind, RateMatching};

use super::checks;
use crate::sweep::curve::Curve;
use crate::sweep::error::BadInput;
use crate::sweep::keys::settings::{Choice, Given, Settings};
use crate::sweep::keys::{self, AddedKeys, KEYS};
use crate::sweep::sets::SetCache;
use crate::sweep::values::{
    Axis, DecoderName, Estimator, Scale, crc, plugin_options, range, value,
};

/// An estimate ignores `frame_errors`, but a curve's JSON must have some value there.
const FRAME_ERRORS_OF_ESTIMATE: u64 = 100;
const MAX_FRAME_ERRORS: u64 = 1_000_000;
const MAX_FRAMES: u64 = 1_000_000_000_000_000;

/// Each key's value: the given one, or else one that another key implies, or else its default.
pub fn settings<'a>(
    place: &'a str,
    given: &'a Given,
    choice: Choice,
) -> Result<Settings<'a>, BadInput> {
    let defaults = KEYS.iter().filter_map(|key| Some((key.name, key.default?.to_owned())));
    let mut settings = Settings { place, given, choice, defaults: defaults.collect() };
    let standard = keys::standard(&settings)?;
    if let Some(key) = KEYS.iter().find(|key| standard.fixes(key) && settings.is_given(key.name)) {
        let reason = "the key standard fixes it; give only k, sent_length and the noise";
        return Err(settings.refuse(key.name, reason));
    }
    let implied = AddedKeys::implied(&settings)?;
    settings.defaults.extend(implied);
    Ok(settings)
}

pub fn curve(settings: &Settings, sets: &mut SetCache) -> Result<Curve, BadInput> {
    let mut curve = without_sets(settings)?;
    if curve.standard().is_some() {
        curve.channel_construction = Some(Method::FiveG);
    } else {
        sets.fill(settings, &mut curve)?;
        if curve.information_set.is_none() {
            curve.information_set = AddedKeys::information_set(
                settings,
                curve.channel_length,
                curve.information_size(),
            )?;
        }
        construction(settings, &mut curve)?;
    }
    checks::check(settings, &curve)?;
    Ok(curve)
}

/// Keys that do not apply to the curve are checked, then dropped.
fn without_sets(settings: &Settings) -> Result<Curve, BadInput> {
    for keys in keys::ALTERNATIVES {
        if let [first, second, ..] =
            Vec::from_iter(keys.iter().filter(|&key| settings.is_given(key)))[..]
        {
            return Err(settings.refuse(first, format!("give {first} or {second}, not both")));
        }
    }
    let decoder = settings.value("decoder", DecoderName::read)?;
    let (kind, has_list) = (decoder.kind(), decoder.has_list());
    let channel_length = settings.value("channel_length", value::channel_length)?;
    let given_source_length = settings.get("source_length", value::length)?;
    let given_p = settings.get("p", value::probability)?;
    let is_source_given = given_source_length.is_some() || given_p.is_some();
    let (source_length, p) = match kind.map_or(is_source_given, DecoderKind::has_source_code) {
        true => (
            Some(settings.required("source_length", given_source_length)?),
            Some(settings.required("p", given_p)?),
        ),
        false => (None, None),
    };
    let crc = settings.value("crc", crc::read)?;
    let added = AddedKeys::read(settings)?;
    let (k, sent_length) = if added.standard.0.is_some() {
        // The standard has checked them.
        (settings.value("k", value::count)?, settings.get("sent_length", value::count)?)
    } else {
        let sent_length = sent_length(settings, added.rate_matching.0, channel_length)?;
        let channel_room = match sent_length {
            Some(sent) if sent < channel_length => ("sent_length", sent),
            _ => ("channel_length", channel_length),
        };
        (k(settings, given_source_length, source_length, channel_room, crc)?, sent_length)
    };
    let list_size = settings.integer("list_size", 1..=Decoder::MAX_LIST_SIZE as u64)? as usize;
    let beam = settings.value("beam", value::beam)?;
    let iterations = settings.integer("iterations", 1..=Decoder::MAX_ITERATIONS.into())? as u32;
    let options = settings.get("options", plugin_options::read)?.filter(|_| kind.is_none());
    let source_design = settings.value("source_design_esn0_db", value::decibels)?;
    let channel = settings.value("channel", value::channel)?;
    let has_target = ["target_fer", "target_ber"].iter().any(|key| settings.is_given(key));
    let rate = source_length.unwrap_or(k) as f64 / sent_length.unwrap_or(channel_length) as f64;
    let first_point = [Scale(channel).first_point(p.unwrap_or(0.5), rate)];
    let (axis, points) =
        if has_target { (usual_axis(channel), &first_point[..]) } else { axis(settings, channel)? };
    let stop_below = |key| Ok(settings.get(key, value::probability)?.filter(|_| !has_target));
    let along = |wanted: Axis| if axis == wanted { points.to_vec() } else { Vec::new() };
    let estimator = settings.value("estimator", value::estimator)?;
    let (frame_errors, relative_error) = precision(settings, estimator)?;
    let label = settings.get("label", |text| Ok(crate::printable(text).trim().to_owned()))?;
    Ok(Curve {
        label: label.unwrap_or_default(),
        decoder,
        source_length,
        channel_length,
        k,
        p,
        ebn0_db: along(Axis::EbN0),
        esn0_db: along(Axis::EsN0),
        event_probability: along(Axis::EventProbability),
        channel,
        list_size: has_list.then_some(list_size),
        beam: has_list.then_some(beam),
        iterations: kind.is_some_and(DecoderKind::iterates).then_some(iterations),
        options: options.unwrap_or_default(),
        systematic: settings.switch("systematic")?,
        crc,
        adaptive: settings.switch("adaptive")? && kind.is_some(),
        sent_length,
        channel_construction: None,
        channel_design_ebn0_db: None,
        channel_design_esn0_db: None,
        channel_design_event_probability: None,
        source_design_esn0_db: (source_length.is_some() && !settings.is_given("high_entropy_set"))
            .then_some(source_design),
        information_set: None,
        high_entropy_set: None,
        seed: settings.integer("seed", 0..=u64::MAX)?,
        estimator,
        relative_error,
        frame_errors,
        max_frames: settings.integer("max_frames", 1..=MAX_FRAMES)?,
        stop_below_ber: stop_below("stop_below_ber")?,
        stop_below_fer: stop_below("stop_below_fer")?,
        added,
    })
}

/// `None` if all the codeword's bits are sent once.
fn sent_length(
    settings: &Settings,
    rate_matching: RateMatching,
    channel_length: usize,
) -> Result<Option<usize>, BadInput> {
    let most = rate_matching.max_sent_length(channel_length);
    let sent_length = settings.get("sent_length", |text| {
        let repeats = most == channel_length && value::count(text).is_ok_and(|sent| sent > most);
        let advice = if repeats { "; rate_matching = \"5g\" can repeat bits" } else { "" };
        value::integer(text, 1..=most as u64).map_err(|reason| reason + advice)
    })?;
    Ok(sent_length.map(|sent| sent as usize).filter(|&sent| sent != channel_length))
}

/// `frame_errors`, and `relative_error` where it applies. With `auto`, one that is left out follows
/// from the other, so that counts and estimates are equally precise.
fn precision(settings: &Settings, estimator: Estimator) -> Result<(u64, Option<f64>), BadInput> {
    let relative_error = settings.value("relative_error", value::relative_error)?;
    let frame_errors = settings.integer("frame_errors", 1..=MAX_FRAME_ERRORS)?;
    Ok(match (estimator, settings.is_given("frame_errors"), settings.is_given("relative_error")) {
        (Estimator::Count, ..) => (frame_errors, None),
        (Estimator::Rare, ..) => (FRAME_ERRORS_OF_ESTIMATE, Some(relative_error)),
        (Estimator::Auto, true, false) => {
            (frame_errors, Some(1.0 / (frame_errors.max(2) as f64).sqrt()))
        }
        (Estimator::Auto, false, true) => {
            ((1.0 / (relative_error * relative_error)).round() as u64, Some(relative_error))
        }
        (Estimator::Auto, ..) => (frame_errors, Some(relative_error)),
    })
}

/// `channel_room` is the key that bounds the information set, and its value.
fn k(
    settings: &Settings,
    given_source_length: Option<usize>,
    source_length: Option<usize>,
    (room_key, room): (&str, usize),
    crc: Option<Crc>,
) -> Result<usize, BadInput> {
    let from_rate = settings.get("compression_rate", |text| {
        let length = given_source_length.ok_or("it needs a source_length; give k instead")?;
        match value::number(text)? {
            rate if rate > 0.0 && rate <= 1.0 => Ok((rate * length as f64).round() as u64),
            rate => Err(format!("{rate} is not above 0 and at most 1")),
        }
    })?;
    let given_k = settings.get("k", |text| value::integer(text, 1..=u32::MAX.into()))?;
    let (key, k) = match (given_k, from_rate) {
        (_, Some(0)) => return Err(settings.refuse("compression_rate", "it gives K = 0")),
        (_, Some(k)) => ("compression_rate", k as usize),
        (Some(k), None) => ("k", k as usize),
        (None, None) => return Err(settings.refuse("k", "k or compression_rate is required")),
    };
    if let Some(length) = source_length.filter(|&length| k > length) {
        return Err(settings.refuse(key, format!("K = {k} is above source_length = {length}")));
    }
    let crc_length = crc.map_or(0, Crc::length);
    if k + crc_length > room {
        let with =
            crc.map_or(String::new(), |_| format!(", with the {crc_length} bits of the crc,"));
        return Err(settings.refuse(key, format!("K = {k}{with} is above {room_key} = {room}")));
    }
    Ok(k)
}

fn usual_axis(channel: Channel) -> Axis {
    if channel.has_event_probability() { Axis::EventProbability } else { Axis::EbN0 }
}

fn axis<'a>(settings: &Settings<'a>, channel: Channel) -> Result<(Axis, &'a [f64]), BadInput> {
    let (name, has_probability) = (channel.name(), channel.has_event_probability());
    let given = [Axis::EbN0, Axis::EsN0, Axis::EventProbability]
        .into_iter()
        .find_map(|axis| Some((axis, *settings.given.get(axis.key())?)));
    let (axis, setting) = given.ok_or_else(|| {
        settings.refuse(
            usual_axis(channel).key(),
            "this key is required, or else target_fer or target_ber",
        )
    })?;
    if axis.is_in_decibels() == has_probability {
        return Err(setting.refuse(match has_probability {
            true => format!("the noise of channel {name} is set by event_probability"),
            false => format!(
                "the noise of channel {name} is set by ebn0_db or esn0_db; for flips or erasures, set channel to bsc or bec"
            ),
        }));
    }
    let points = setting
        .parsed(|| range::points(axis, &setting.values).map_err(|reason| setting.refuse(reason)))?;
    if has_probability {
        channel.check_event_probability(points[0]).map_err(|error| setting.refuse(error.reason))?;
    }
    Ok((axis, points))
}

/// Sets how the information set is constructed, unless it is given.
fn construction(settings: &Settings, curve: &mut Curve) -> Result<(), BadInput> {
    let ebn0_db = settings.get("channel_design_ebn0_db", value::decibels)?;
    let esn0_db = settings.get("channel_design_esn0_db", value::decibels)?;
    let probability = settings.get("channel_design_event_probability", |text| {
        let probability = value::number(text)?;
        let checked = curve.channel.check_event_probability(probability);
        checked.map(|()| probability).map_err(|error| error.reason)
    })?;
    if curve.information_set.is_some() {
        return Ok(());
    }
    let has_probability = curve.channel.has_event_probability();
    let is_in_decibels = !has_probability || ebn0_db.or(esn0_db).is_some();
    let usual = if is_in_decibels { Method::Ga } else { Method::Bhattacharyya };
    let method = settings.get("channel_construction", value::construction)?.unwrap_or(usual);
    let checked = method.check(curve.channel_length, curve.information_size());
    checked.map_err(|error| settings.refuse("channel_construction", error.reason))?;
    curve.channel_construction = (method != Method::Ga || has_probability).then_some(method);
    if method.has_design() {
        curve.channel_design_ebn0_db = ebn0_db;
        curve.channel_design_esn0_db = esn0_db;
        curve.channel_design_event_probability = probability;
    }
    Ok(())
}
