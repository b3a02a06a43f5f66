//! Frames decoded by an independent double-precision decoder with no beam.
//!
//! A file's first line gives the code. Each other line has a frame's source word, codeword and
//! LLRs, the decoded word (which may be wrong) and its metric. No frame hangs on a tie.

use polar::{IndexSet, reference};
use serde_json::Value;

use super::*;

fn bits(text: &Value) -> Vec<u8> {
    text.as_str().unwrap().bytes().map(|digit| digit - b'0').collect()
}

#[test]
fn every_vector_is_reproduced() {
    let mut files = 0;
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/vectors")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        let kind = *DecoderKind::ALL.iter().find(|kind| name.starts_with(kind.name())).unwrap();
        let text = std::fs::read_to_string(&path).unwrap();
        let mut lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let head = lines.next().unwrap();
        let size = |key: &str| head[key].as_u64().unwrap() as usize;
        let set = |key: &str, length| {
            IndexSet::new(
                size(length),
                serde_json::from_value::<Vec<usize>>(head[key].clone()).unwrap(),
            )
            .unwrap()
        };
        let (p, ebn0_db) = (head["p"].as_f64().unwrap(), head["ebn0_db"].as_f64().unwrap());
        let given = Code::double(
            p,
            set("high_entropy_set", "source_length"),
            set("information_set", "channel_length"),
        )
        .unwrap();

        let built = code(size("source_length"), size("channel_length"), size("k"), p, ebn0_db);
        let missing = |a: &IndexSet, b: &IndexSet| {
            a.indices().iter().filter(|i| !b.indices().contains(i)).count()
        };
        assert!(missing(given.information_set(), built.information_set()) <= 1, "{name}");
        assert!(
            missing(given.high_entropy_set().unwrap(), built.high_entropy_set().unwrap()) <= 1,
            "{name}"
        );

        let experiment = experiment(&given, list(kind, size("list_size"), None), ebn0_db);
        for (number, frame) in lines.enumerate() {
            let llrs: Vec<f64> = serde_json::from_value(frame["llr"].clone()).unwrap();
            assert_eq!(
                reference::encode(&given, &bits(&frame["source"])),
                bits(&frame["codeword"])
            );
            let decoded = reference::decode(&experiment, &llrs);
            assert_eq!(decoded.message, bits(&frame["decoded"]), "{name} frame {number}");
            assert!(
                (decoded.metric_nats - frame["metric"].as_f64().unwrap()).abs() < 1e-5,
                "{name} frame {number}"
            );
            for isa in InstructionSet::available() {
                assert_eq!(
                    Simulator::new(&experiment, isa).decode(&llrs),
                    decoded.message,
                    "{name} frame {number} {isa:?}"
                );
            }
        }
        files += 1;
    }
    assert_eq!(files, 9);
}
