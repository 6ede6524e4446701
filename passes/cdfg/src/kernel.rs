//! The interface of a function that becomes hardware on its own, and the calls that a test makes to it.

/// Its scalars are the parameters of the top function, in this order.
#[derive(Clone, Debug, Default)]
pub struct Kernel {
    pub name: String,
    pub scalars: Vec<Scalar>,
    pub arrays: Vec<Array>,
    /// Zero for `void`.
    pub result_bits: u32,
}

#[derive(Clone, Debug)]
pub struct Scalar {
    pub name: String,
    pub bits: u32,
}

/// An array or pointer argument, or a global that the kernel shares with its test. It lives outside the circuit.
#[derive(Clone, Debug)]
pub struct Array {
    pub name: String,
    pub word_bytes: u32,
    pub words: u64,
    /// Declared `const`, so it has no write ports.
    pub is_const: bool,
}

impl Kernel {
    /// The width of `return_val`.
    pub fn return_bits(&self) -> u32 {
        if self.result_bits > 32 { 64 } else { 32 }
    }
}

impl Array {
    pub fn bytes(&self) -> u64 {
        self.words * u64::from(self.word_bytes)
    }

    pub fn index_bits(&self) -> u32 {
        self.words.next_power_of_two().trailing_zeros().max(1)
    }

    pub fn words_of<'b>(&self, bytes: &'b [u8]) -> impl Iterator<Item = u128> + use<'b> {
        let word = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte));
        bytes.chunks(self.word_bytes as usize).map(word)
    }
}

/// What a run starts from. A whole program's is empty.
#[derive(Clone, Debug, Default)]
pub struct Arguments {
    pub scalars: Vec<u64>,
    pub arrays: Vec<Vec<u8>>,
}
