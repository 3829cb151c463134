//! Sets of the words of one vocabulary, as bits.

/// In JSON the set is a list of words, and in prose "read and write" or "nothing".
macro_rules! word_set {
    ($set:ident of $word:ident) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $set(u32);

        impl $set {
            pub fn has(self, word: $word) -> bool {
                self.0 & Self::from(word).0 != 0
            }

            pub fn is_empty(self) -> bool {
                self.0 == 0
            }

            pub fn iter(self) -> impl Iterator<Item = $word> {
                let up_to_the_last = (u32::BITS - self.0.leading_zeros()) as usize;
                $word::ALL
                    .iter()
                    .copied()
                    .take(up_to_the_last)
                    .filter(move |word| self.has(*word))
            }
        }

        impl From<$word> for $set {
            fn from(word: $word) -> Self {
                Self(1 << word as u32)
            }
        }

        impl FromIterator<$word> for $set {
            fn from_iter<I: IntoIterator<Item = $word>>(words: I) -> Self {
                words
                    .into_iter()
                    .fold(Self::default(), |set, word| set | word.into())
            }
        }

        impl std::ops::BitOr for $set {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
        }

        impl std::ops::Sub for $set {
            type Output = Self;

            fn sub(self, other: Self) -> Self {
                Self(self.0 & !other.0)
            }
        }

        impl std::fmt::Display for $set {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self.iter().map(Word::label).collect::<Vec<_>>().as_slice() {
                    [] => out.write_str("nothing"),
                    [only] => out.write_str(only),
                    [others @ .., last] => write!(out, "{} and {last}", others.join(", ")),
                }
            }
        }

        impl serde::Serialize for $set {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.collect_seq(self.iter())
            }
        }

        impl<'de> serde::Deserialize<'de> for $set {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                <Vec<$word> as serde::Deserialize>::deserialize(from).map(Self::from_iter)
            }
        }
    };
}
pub(super) use word_set;
