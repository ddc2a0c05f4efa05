//! What single bytes of a pattern stand for. The parser and its short cut for literals share these.

/// Which bytes stand for themselves outside a class, unless the `x` option is on.
pub static ORDINARY: [bool; 256] = {
    let (mut table, special, mut i) = ([true; 256], br"\^$.[|()?*+{", 0);
    while i < special.len() {
        table[special[i] as usize] = false;
        i += 1;
    }
    table
};

/// The byte that `\n` and its like stand for.
pub fn control_character(letter: u8) -> Option<u8> {
    Some(match letter {
        b'a' => 0x07,
        b'e' => 0x1b,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => return None,
    })
}
