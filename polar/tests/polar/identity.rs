//! An experiment's JSON names it in stores, and tells a worker what to run.

use polar::{Channel, IndexSet, Noise};

use super::*;

const FIRST_RELEASE: &str = r#"{"code":{"source":{"p":0.07,"high_entropy_set":"4:7"},"information_set":"8:0e","systematic":false},"decoder":{"kind":"j-scl","list_size":32,"beam_nats":22.0,"max_iterations":200},"ebn0_microdb":-1500000,"seed":7}"#;

#[test]
fn an_experiment_of_the_first_release_keeps_its_bytes_and_needs_nothing() {
    let experiment: Experiment = serde_json::from_str(FIRST_RELEASE).unwrap();
    assert_eq!(serde_json::to_string(&experiment).unwrap(), FIRST_RELEASE);
    assert_eq!(experiment.features(), [""; 0]);
    let whole = experiment.code().clone().with_sent_length(8).unwrap();
    assert_eq!(&whole, experiment.code());
}

#[test]
fn what_is_unknown_or_does_not_fit_is_refused() {
    let changes = [
        ("\"p\"", "\"new\":1,\"p\"", "unknown field"),
        ("\"systematic\"", "\"new\":1,\"systematic\"", "unknown field"),
        ("\"kind\"", "\"new\":1,\"kind\"", "unknown field"),
        ("\"seed\"", "\"new\":1,\"seed\"", "unknown field"),
        ("\"seed\"", "\"channel\":\"new\",\"seed\"", "channel: \"new\" is unknown"),
        ("\"seed\"", "\"channel\":\"bsc\",\"seed\"", "set by event_probability"),
        ("\"seed\"", "\"event_probability\":0.1,\"seed\"", "exactly one"),
        ("\"kind\"", "\"adaptive\":true,\"kind\"", "needs a crc"),
        ("\"systematic\"", "\"crc\":\"6\",\"systematic\"", "leave none"),
        ("\"systematic\"", "\"sent_length\":7,\"systematic\"", "must be frozen"),
    ];
    for (old, new, expected) in changes {
        let error =
            serde_json::from_str::<Experiment>(&FIRST_RELEASE.replace(old, new)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn features_name_what_is_used() {
    let code = Code::new(None, IndexSet::new(16, 4..12).unwrap(), "6".parse().ok()).unwrap();
    let decoder = Decoder::new(DecoderKind::Scl).with_adaptive(true);
    let (code, noise) = (code.with_sent_length(12).unwrap(), Noise::EventProbability(0.1));
    let features =
        Experiment::on_channel(code, decoder, Channel::Bsc, noise, 0).unwrap().features();
    assert_eq!(features, ["crc", "adaptive", "shortening", "channel:bsc"]);
    assert!(features.iter().all(|feature| polar::features().contains(feature)));
}
