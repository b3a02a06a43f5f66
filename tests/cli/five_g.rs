//! 5G's codes, rate matching and modulations, from the keys to the counts.

use serde_json::json;

use super::*;

const UPLINK: &str = "--standard 5g-uplink --k 32 --sent-length 216";

fn parameters(report: &Value, keys: &[&str]) -> Value {
    let parameters = &report["sweeps"][0]["curves"][0]["parameters"];
    keys.iter().map(|&key| parameters[key].clone()).collect()
}

#[test]
fn a_standard_needs_only_its_lengths_and_the_noise() {
    let sandbox = Sandbox::new();
    for (name, flags, expected) in [
        ("a", UPLINK, json!([256, "11", "scl"])),
        ("b", "--standard 5g-uplink --k 12 --sent-length 64", json!([64, "6", "scl"])),
        ("c", "--standard 5g-uplink --k 1013 --sent-length 1501", json!([1024, "11", "scl"])),
        (
            "d",
            "--standard 5g-downlink --k 20 --sent-length 108 --rnti 0xFFFE",
            json!([128, "24C", "scl"]),
        ),
        ("e", "--standard 5g-broadcast", json!([512, "24C", "scl"])),
    ] {
        let report = sandbox.json(&format!("run {flags} --name {name} --list-size 2 --ebn0-db 0"));
        assert_eq!(parameters(&report, &["channel_length", "crc", "decoder"]), expected);

        let exported = sandbox.ok(&format!("export {name} --format json"));
        let exported: Value = serde_json::from_str(&exported).unwrap();
        sandbox.write("again.toml", exported["sweeps"][0]["sweep_file"].as_str().unwrap());
        assert_eq!(counts(&sandbox.json("run again.toml --store other")), counts(&report));

        let failure = &sandbox.json(&format!("replay {name}"))["failures"][0];
        let replay = sandbox.json(&format!("replay {name} --frame {}", failure["frame"]));
        assert_eq!(replay["bit_errors"], failure["bit_errors"]);
    }
}

#[test]
fn what_the_standard_rules_out_is_refused_with_its_key() {
    let sandbox = Sandbox::new();
    for (flags, reason) in [
        ("5g-uplink --k 11 --sent-length 100", "(k): 5g-uplink takes from 12 to 1706, not 11"),
        ("5g-downlink --k 141 --sent-length 400", "(k): 5g-downlink takes from 12 to 140"),
        ("5g-uplink --k 12 --sent-length 20", "with k = 12, 5g-uplink takes from 21 to 8192"),
        ("5g-broadcast --sent-length 432", "5g-broadcast takes only 864, not 432"),
        ("5g-uplink --k 12", "sent_length: this key is required"),
        ("5g-broadcast --rnti 7", "(rnti): the standard 5g-broadcast has none"),
        (
            "5g-broadcast --decoder j-scl",
            "(decoder): standard = \"5g-broadcast\" is decoded by scl",
        ),
        ("pdcch", "did you mean `5g-downlink`?"),
        ("5g-broadcast --modulation 64qam --estimator rare", "(estimator): rare"),
    ] {
        sandbox.fails(&format!("run --ebn0-db 0 --standard {flags}"), 2, reason);
    }
    for flags in [
        "--channel-length 256",
        "--crc 11",
        "--channel-construction ga",
        "--rate-matching 5g",
        "--precoder recursive",
        "--information-set 1,2",
        "--source-length 64",
        "--systematic",
    ] {
        let key = flags[2..].split(' ').next().unwrap().replace('-', "_");
        let reason = format!("({key}): the key standard fixes it");
        sandbox.fails(&format!("run {UPLINK} --ebn0-db 0 {flags}"), 2, &reason);
    }
    let plain = "run --decoder scl --k 4 --channel-length";
    for (flags, reason) in [
        ("32 --ebn0-db 0 --sent-length 33", "rate_matching = \"5g\" can repeat bits"),
        ("16 --ebn0-db 0 --rate-matching 5g", "5g needs a channel_length of 32 or more"),
        (
            "32 --ebn0-db 0 --rate-matching 5g --sent-length 9 --information-set 0,1,2,9",
            "it shortens position 9",
        ),
        ("32 --ebn0-db 0 --rnti 7", "(rnti): it is for standard"),
        (
            "32 --channel bsc --event-probability 0.1 --modulation qpsk",
            "(modulation): the channel bsc",
        ),
    ] {
        sandbox.fails(&format!("{plain} {flags}"), 2, reason);
    }
}

#[test]
fn the_5g_order_with_plain_shortening_is_warned_of() {
    let line = "sets --decoder scl --channel-length 128 --k 32 --sent-length 70 --ebn0-db 4 \
                --channel-construction 5g";
    let log = |flags: &str| {
        let output = Sandbox::new().output(&format!("{line} {flags}"));
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(log("").contains("standard = \"5g-uplink\""));
    assert_eq!(log("--rate-matching 5g"), "");
}

#[test]
fn any_code_can_be_matched_as_the_standards_is() {
    let sandbox = Sandbox::new();
    let code = |flags: &str| sandbox.json(&format!("sets --ebn0-db 0 {flags}"))["codes"][0].clone();
    let matched = "--decoder scl --k 32 --crc 11 --sent-length 216 --rate-matching 5g";
    let (own, standard) = (code(&format!("{matched} --channel-construction 5g")), code(UPLINK));
    assert_eq!(own["information_set"], standard["information_set"]);
    // In this order the first 84 inputs are the best, but puncturing weakens them.
    sandbox.write("order", format!("{:?}", Vec::from_iter((0..256).rev())));
    let ordered = code(&format!("{matched} --reliability-order order"));
    assert_eq!(ordered["information_set"], json!(Vec::from_iter(84..127)));

    let double = "--source-length 64 --k 40 --p 0.07 --rate-matching 5g --sent-length 70,100,300";
    let decoders = "--decoder j-scl,sep-scl,tl-bp --list-size 4 --iterations 20 --max-frames 500";
    let report = sandbox.json(&format!("run {double} {decoders} --modulation 16qam --ebn0-db 7"));
    assert_eq!(points(&report).len(), 9);
    assert!(points(&report).iter().all(|point| point["fer"].as_f64().unwrap() < 0.2), "{report}");
}

#[test]
fn es_is_the_energy_of_a_symbol_and_eb_that_of_a_payload_bit() {
    let sandbox = Sandbox::new();
    let line = format!("run {UPLINK} --modulation 16qam --list-size 1 --esn0-db -1 --name s");
    let ebn0_db = points(&sandbox.json(&line))[0]["ebn0_db"].as_f64().unwrap();
    assert!((ebn0_db + 1.0 + 10.0 * f64::log10(32.0 / 54.0)).abs() < 1e-6);
    assert!(sandbox.ok(&line).contains("; Es/N0 per 16-QAM symbol)"));
    sandbox.ok("plot s -o s.tex");
    assert!(sandbox.read("s.tex").contains("$E_s/N_0$ per 16-QAM symbol (dB)"));
    assert!(sandbox.ok(&line.replace("esn0", "ebn0")).contains("; Eb/N0 per payload bit)"));
}

#[test]
fn a_gain_in_esn0_warns_of_symbols_that_carry_more_bits() {
    let sandbox = Sandbox::new();
    for (name, axis) in [("es", "--esn0-db -9,-3"), ("eb", "--ebn0-db 0,2")] {
        let keys = "--modulation bpsk,qpsk --list-size 1 --max-frames 300";
        sandbox.ok(&format!("run {UPLINK} {keys} {axis} --name {name}"));
    }
    let warnings = |flags: &str| {
        let output = sandbox.output(&format!("gain {flags} --fer 0.1"));
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(warnings("es").contains("Es/N0 is per BPSK symbol"));
    assert_eq!([warnings("eb"), warnings("es --curve 2")], ["", ""]);
}
