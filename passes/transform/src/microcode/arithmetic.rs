//! Operations of any width, as instructions on one word at a time.

use super::code::Operation::{Add, And, Less, Multiply, Or, ShiftLeft, ShiftRight, Subtract, Xor};
use super::code::{Code, Operation, Slot, WORD_BITS, ZERO};
use cdfg::Kind;
use cdfg::eval::mask;

/// Its lowest word is first, and the bits above its width are zero.
#[derive(Clone)]
pub struct Number {
    pub words: Vec<Slot>,
    pub width: u32,
}

impl Number {
    pub fn new(width: u32, word: impl FnMut(u32) -> Slot) -> Self {
        Self {
            words: (0..width.div_ceil(WORD_BITS)).map(word).collect(),
            width,
        }
    }

    pub fn word(&self, position: u32) -> Slot {
        self.words.get(position as usize).copied().unwrap_or(ZERO)
    }
}

impl Code {
    pub fn number(&mut self, width: u32, value: u128) -> Number {
        Number::new(width, |at| {
            self.constant((value >> (at * WORD_BITS)) as u32)
        })
    }

    /// The result of a pure operation, if the datapath can do it.
    pub fn evaluate(&mut self, kind: Kind, width: u32, args: &[Number]) -> Option<Number> {
        let bit = |slot| Number::new(1, |_| slot);
        Some(match (kind, args) {
            (Kind::Slice(low), [value]) => self.slice(value, low, width),
            (Kind::Concat, parts) => self.concat(parts, width),
            (Kind::SignExtend, [value]) => self.extend(value, width, true),
            (Kind::Not, [value]) => self.flip(value, mask(width)),
            (Kind::And, _) => self.bitwise(And, args),
            (Kind::Or, _) => self.bitwise(Or, args),
            (Kind::Xor, _) => self.bitwise(Xor, args),
            (Kind::Add, [first, rest @ ..]) => rest
                .iter()
                .fold(first.clone(), |sum, next| self.sum(Add, &sum, next)),
            (Kind::Sub, [left, right]) => self.sum(Subtract, left, right),
            (Kind::Mul { signed }, [left, right]) if width <= WORD_BITS => {
                let [left, right] = [left, right].map(|own| self.extend(own, width, signed));
                let product = self.compute(Multiply, left.word(0), right.word(0));
                self.trim(Number::new(width, |_| product))
            }
            (Kind::ShiftLeft, [value, amount]) => self.shift(ShiftLeft, value, amount),
            (Kind::ShiftRight { signed: false }, [value, amount]) => {
                self.shift(ShiftRight, value, amount)
            }
            (Kind::ShiftRight { signed: true }, [value, amount]) => {
                let signs = self.signs(value);
                let magnitude = self.bitwise(Xor, &[value.clone(), signs.clone()]);
                let shifted = self.shift(ShiftRight, &magnitude, amount);
                self.bitwise(Xor, &[shifted, signs])
            }
            (Kind::Eq, [_, _]) => {
                let differences = self.bitwise(Xor, args);
                let any = self.any_of(&differences.words);
                bit(self.with_constant(Less, any, 1))
            }
            (Kind::Less { signed }, [left, right]) => {
                let sign = u128::from(signed) << (left.width - 1);
                let [left, right] = [left, right].map(|own| self.flip(own, sign));
                bit(self.less(&left, &right))
            }
            (Kind::Select, [condition, if_true, if_false]) => {
                let result = Number::new(width, |_| self.scratch());
                self.assign(&result, if_true);
                self.unless(condition.word(0), |code| code.assign(&result, if_false));
                result
            }
            (Kind::Choose, arms) => {
                let mut result = self.number(width, 0);
                for arm in arms.chunks(2) {
                    let all = self.compute(Subtract, ZERO, arm[0].word(0));
                    let passed = Number::new(width, |at| self.compute(And, arm[1].word(at), all));
                    result = self.bitwise(Or, &[result, passed]);
                }
                result
            }
            _ => return None,
        })
    }

    pub fn assign(&mut self, to: &Number, from: &Number) {
        for (&to, &from) in to.words.iter().zip(&from.words) {
            if to != from {
                self.copy(to, from);
            }
        }
    }

    /// Clears the bits above its width.
    fn trim(&mut self, mut number: Number) -> Number {
        let top = number.words.len() - 1;
        let bits = number.width - top as u32 * WORD_BITS;
        number.words[top] = self.with_constant(And, number.words[top], mask(bits) as u32);
        number
    }

    fn slice(&mut self, value: &Number, low: u32, width: u32) -> Number {
        let (first, offset) = (low / WORD_BITS, low % WORD_BITS);
        let sliced = Number::new(width, |at| {
            let lower = self.with_constant(ShiftRight, value.word(first + at), offset);
            if offset + width <= (at + 1) * WORD_BITS {
                return lower;
            }
            let upper =
                self.with_constant(ShiftLeft, value.word(first + at + 1), WORD_BITS - offset);
            self.compute(Or, lower, upper)
        });
        if low + width == value.width {
            sliced
        } else {
            self.trim(sliced)
        }
    }

    /// The most significant part is first.
    fn concat(&mut self, parts: &[Number], width: u32) -> Number {
        let mut whole = self.number(width, 0);
        let mut low = 0;
        for part in parts.iter().rev() {
            let (first, offset) = ((low / WORD_BITS) as usize, low % WORD_BITS);
            low += part.width;
            let reached = first..low.div_ceil(WORD_BITS) as usize;
            for (word, at) in whole.words[reached].iter_mut().zip(0..) {
                let own = self.with_constant(ShiftLeft, part.word(at), offset);
                *word = self.compute(Or, *word, own);
                if at > 0 {
                    let spilled =
                        self.with_constant(ShiftRight, part.word(at - 1), WORD_BITS - offset);
                    *word = self.compute(Or, *word, spilled);
                }
            }
        }
        whole
    }

    /// Or truncates.
    fn extend(&mut self, value: &Number, width: u32, signed: bool) -> Number {
        if width <= value.width {
            return self.slice(value, 0, width);
        }
        let padded = Number::new(width, |at| value.word(at));
        if !signed {
            return padded;
        }
        let sign = 1 << (value.width - 1);
        let flipped = self.flip(&padded, sign);
        let sign = self.number(width, sign);
        self.sum(Subtract, &flipped, &sign)
    }

    /// Its sign in every bit.
    fn signs(&mut self, value: &Number) -> Number {
        let top = value.width - 1;
        let largest = mask(top % WORD_BITS) as u32;
        let largest = self.constant(largest);
        let is_negative = self.compute(Less, largest, value.word(top / WORD_BITS));
        let all = self.compute(Subtract, ZERO, is_negative);
        self.trim(Number::new(value.width, |_| all))
    }

    fn flip(&mut self, value: &Number, bits: u128) -> Number {
        let bits = self.number(value.width, bits);
        self.bitwise(Xor, &[value.clone(), bits])
    }

    fn bitwise(&mut self, operation: Operation, args: &[Number]) -> Number {
        Number::new(args[0].width, |at| {
            args[1..].iter().fold(args[0].word(at), |result, next| {
                self.compute(operation, result, next.word(at))
            })
        })
    }

    /// Zero only if all are.
    fn any_of(&mut self, words: &[Slot]) -> Slot {
        words
            .iter()
            .fold(ZERO, |any, &word| self.compute(Or, any, word))
    }

    /// A serial addition or subtraction.
    fn sum(&mut self, operation: Operation, left: &Number, right: &Number) -> Number {
        let mut carry = ZERO;
        let sum = Number::new(left.width, |at| {
            let partial = self.compute(operation, left.word(at), right.word(at));
            let whole = self.compute(operation, partial, carry);
            if (at + 1) * WORD_BITS < left.width {
                let first = self.wraps(operation, left.word(at), partial);
                let second = self.wraps(operation, partial, whole);
                carry = self.compute(Or, first, second);
            }
            whole
        });
        self.trim(sum)
    }

    fn wraps(&mut self, operation: Operation, before: Slot, after: Slot) -> Slot {
        match operation {
            _ if before == after => ZERO,
            Add => self.compute(Less, after, before),
            _ => self.compute(Less, before, after),
        }
    }

    /// A serial unsigned comparison, from the lowest word up.
    fn less(&mut self, left: &Number, right: &Number) -> Slot {
        let mut is_less = self.compute(Less, left.word(0), right.word(0));
        for (&left, &right) in left.words.iter().zip(&right.words).skip(1) {
            let is_greater = self.compute(Less, right, left);
            let lower_decides = self.compute(Less, is_greater, is_less);
            let own = self.compute(Less, left, right);
            is_less = self.compute(Or, own, lower_decides);
        }
        is_less
    }

    fn shift(&mut self, direction: Operation, value: &Number, amount: &Number) -> Number {
        let places = self.places(amount, value.words.len() > 1);
        let (opposite, sign) = match direction {
            ShiftLeft => (ShiftRight, 1),
            _ => (ShiftLeft, -1),
        };
        let shifted = Number::new(value.width, |to| {
            let mut word = ZERO;
            for (&source, from) in value.words.iter().zip(0..) {
                let Ok(distance) = u32::try_from(sign * (to as i32 - from)) else {
                    continue;
                };
                // Of the two ways, one has a negative amount, which gives zero as a large one does.
                let further = self.with_constant(Subtract, places, distance * WORD_BITS);
                let moved = self.compute(direction, source, further);
                word = self.compute(Or, word, moved);
                if distance > 0 {
                    let back = self.compute(Subtract, ZERO, further);
                    let moved = self.compute(opposite, source, back);
                    word = self.compute(Or, word, moved);
                }
            }
            word
        });
        if direction == ShiftLeft {
            self.trim(shifted)
        } else {
            shifted
        }
    }

    /// A shift's amount in one word. For a wide value, a huge amount must not pass for a negative one.
    fn places(&mut self, amount: &Number, is_wide: bool) -> Slot {
        const KEPT_BITS: u32 = 8;
        if amount.width <= if is_wide { WORD_BITS - 1 } else { WORD_BITS } {
            return amount.word(0);
        }
        let low = self.with_constant(And, amount.word(0), mask(KEPT_BITS) as u32);
        let high = self.compute(Xor, amount.word(0), low);
        let high = self.any_of(&[&[high], &amount.words[1..]].concat());
        let is_huge = self.compute(Less, ZERO, high);
        let beyond = self.with_constant(ShiftLeft, is_huge, KEPT_BITS);
        self.compute(Or, low, beyond)
    }
}
