//! The value of a sweep's `crc` key, as other programs write it too.

use polar::Crc;

use super::value::tidy;

/// The names that the simulator AFF3CT takes, from its `CRC_polynomial.hpp`. A name starts with the
/// length, and its polynomial is without the leading term, as there.
#[rustfmt::skip]
const AFF3CT: [(&str, u32); 53] = [
    ("1-PAR", 0x1), ("4-ITU", 0x3), ("5-EPC", 0x09), ("5-ITU", 0x15), ("5-USB", 0x05),
    ("6-CDMA2000-A", 0x27), ("6-CDMA2000-B", 0x07), ("6-DARC", 0x19), ("6-ITU", 0x03),
    ("7-MMC", 0x09), ("7-MVB", 0x65),
    ("8-AUTOSAR", 0x2F), ("8-CCITT", 0x07), ("8-DALLAS", 0x31), ("8-DARC", 0x39),
    ("8-DVB-S2", 0xD5), ("8-SAE-J1850", 0x1D), ("8-WCDMA", 0x9B),
    ("10-ATM", 0x233), ("10-CDMA2000", 0x3D9), ("11-5G", 0x621), ("11-FLEXRAY", 0x385),
    ("12-CDMA2000", 0xF13), ("12-TELECOM", 0x80F), ("13-BBC", 0x1CF5), ("14-DARC", 0x0805),
    ("15-CAN", 0x4599), ("15-MPT1327", 0x6815),
    ("16-5G", 0x1023), ("16-ARINC", 0xA02B), ("16-CCITT", 0x1021), ("16-CDMA2000", 0xC867),
    ("16-CHAKRAVARTY", 0x2F15), ("16-DECT", 0x0589), ("16-DNP", 0x3D65), ("16-IBM", 0x8005),
    ("16-OPENSAFETY-A", 0x5935), ("16-OPENSAFETY-B", 0x755B), ("16-PROFIBUS", 0x1DCF),
    ("16-T10-DIF", 0x8BB7), ("17-CAN", 0x1_685B), ("21-CAN", 0x10_2899),
    ("24-5GA", 0x86_4CFB), ("24-5GB", 0x80_0063), ("24-5GC", 0xB2_B117), ("24-FLEXRAY", 0x5D_6DCB),
    ("24-LTEA", 0x86_4CFB), ("24-RADIX-64", 0x86_4CFB), ("30-CDMA", 0x2030_B9C7),
    ("32-AIXM", 0x8141_41AB), ("32-CASTAGNOLI", 0x1EDC_6F41), ("32-GZIP", 0x04C1_1DB7),
    ("32-KOOPMAN", 0x3258_3499),
];
/// 5G's shortest, which that table lacks.
const FIVE_G_6: (&str, u32) = ("6-5G", 0x21);

/// Each name, and its whole polynomial.
fn known() -> impl Iterator<Item = (&'static str, u64)> {
    AFF3CT.into_iter().chain([FIVE_G_6]).map(|(name, rest)| {
        let length = name.split('-').next().and_then(|digits| digits.parse::<u32>().ok());
        (name, 1 << length.expect("a name starts with the length") | u64::from(rest))
    })
}

/// Without case, dashes, and the `CRC` that Sionna's names start with.
fn bare(text: &str) -> String {
    tidy(text).trim_start_matches("crc").replace(['-', ' ', '/'], "")
}

pub fn read(text: &str) -> Result<Option<Crc>, String> {
    let name = bare(text);
    let crc = match known().find(|(other, _)| bare(other) == name) {
        _ if ["none", "no", "off", "false"].contains(&name.as_str()) => return Ok(None),
        Some((_, polynomial)) => Crc::new(polynomial),
        None => tidy(text).trim_start_matches("crc").trim_start_matches(['-', ' ']).parse(),
    };
    crc.map(Some).map_err(|error| error.reason)
}

/// A warning if it is very likely another CRC than the one that was meant.
pub fn doubt(text: &str) -> Option<String> {
    let (crc, name) = (read(text).ok()??, bare(text));
    if name == "165g" {
        return Some(format!("AFF3CT's 16-5G is {crc}, which is not 5G's polynomial; that is 16"));
    }
    if !name.starts_with("0x") || known().any(|(_, whole)| whole == crc.polynomial()) {
        return None;
    }
    // Most tables leave the leading term out.
    let meant = known().filter(|(_, whole)| whole ^ 1 << whole.ilog2() == crc.polynomial());
    let meant = Vec::from_iter(meant.map(|(name, whole)| format!("{name} is {whole:#X}")));
    (!meant.is_empty()).then(|| {
        let (length, meant) = (crc.length(), meant.join(", and "));
        format!("{crc} is a CRC of {length} bits, since `crc` takes the leading term too; {meant}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_gives_a_crc_of_its_length() {
        for (name, _) in known() {
            let length = read(name).unwrap().unwrap().length();
            assert!(name.starts_with(&format!("{length}-")), "{name}: {length}");
            assert_eq!(doubt(name).is_some(), name == "16-5G");
        }
        for (name, own) in [
            ("11-5G", "11"),
            ("crc-24_5gc", "24C"),
            ("24-LTEA", "24A"),
            ("CRC16-CCITT", "16"),
            ("8-WCDMA", "0x19B"),
            ("32-castagnoli", "0x11EDC6F41"),
        ] {
            assert_eq!(read(name).unwrap().unwrap().to_string(), own);
        }
    }

    #[test]
    fn a_known_polynomial_without_its_leading_term_is_doubted() {
        for (text, advice) in [("0x9B", "0x19B"), ("0x621", "0xE21"), ("0x04C11DB7", "0x104C11DB7")]
        {
            assert!(doubt(text).unwrap().contains(advice), "{text}");
        }
        assert_eq!(["0x19B", "0x3", "0x61", "0x8D", "6"].map(doubt), [const { None }; 5]);
    }
}
