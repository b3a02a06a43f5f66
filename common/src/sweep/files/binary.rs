//! Binary files: NumPy's arrays are read, and the others are named.

const NPY: &[u8] = b"\x93NUMPY";

/// What kind of binary file this is, if it is one.
pub fn describe(bytes: &[u8]) -> Option<&'static str> {
    const SIGNATURES: [(&[u8], &str); 9] = [
        (NPY, "a NumPy array"),
        (b"MATLAB 5.0", "a MATLAB .mat file"),
        (b"MATLAB 7.3", "a MATLAB .mat file"),
        (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz"),
        (b"\xd0\xcf\x11\xe0", "an Office document, such as .xls"),
        (b"\x89HDF", "an HDF5 file"),
        (b"\x1f\x8b", "a gzip archive"),
        (b"\x80\x04\x95", "a Python pickle"),
        (b"\x80\x05\x95", "a Python pickle"),
    ];
    SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)).map(|&(_, name)| name)
}

/// The values of a `.npy` file, if it is one.
pub fn npy(bytes: &[u8]) -> Option<Result<Vec<usize>, String>> {
    let values = bytes.strip_prefix(NPY).map(npy_values)?;
    Some(values.ok_or_else(|| {
        "this binary file is a NumPy array, but not one whole row or column of indices or truth values".into()
    }))
}

fn npy_values(bytes: &[u8]) -> Option<Vec<usize>> {
    let little_endian =
        |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let ([major, _minor], rest) = bytes.split_first_chunk()?;
    let (size, rest) = rest.split_at_checked(if *major == 1 { 2 } else { 4 })?;
    let (header, data) = rest.split_at_checked(little_endian(size) as usize)?;
    let field = |name: &str, open: char, close: char| {
        let (_, rest) = str::from_utf8(header).ok()?.split_once(name)?;
        Some(rest.split_once(open)?.1.split_once(close)?.0)
    };
    let sides =
        field("'shape':", '(', ')')?.split(',').map(str::trim).filter(|side| !side.is_empty());
    let sides: Vec<usize> = sides.map(|side| side.parse().ok()).collect::<Option<_>>()?;
    let &[order, kind, width @ (b'1' | b'2' | b'4' | b'8')] =
        field("'descr':", '\'', '\'')?.as_bytes()
    else {
        return None;
    };
    let (width, count) = (usize::from(width - b'0'), *sides.iter().max()?);
    if sides.iter().filter(|&&side| side != 1).count() > 1
        || count.checked_mul(width)? != data.len()
    {
        return None;
    }
    let value = |item: &[u8]| {
        let bits = little_endian(item);
        let bits = if order == b'>' { bits.swap_bytes() >> (64 - 8 * width) } else { bits };
        let number = match (kind, width) {
            (b'i', _) if bits >> (8 * width - 1) == 1 => return None,
            (b'i' | b'u' | b'b', _) => bits as f64,
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', 8) => f64::from_bits(bits),
            _ => return None,
        };
        (f64::from(number as u32) == number).then_some(number as usize)
    };
    data.chunks_exact(width).map(value).collect()
}
