//! Closed sets of words, each with its spelling in the API and its label on pages.

// A spelling is a `tt` because utoipa overlooks a `rename` that arrives as a `literal`.
#[macro_export]
macro_rules! vocabulary {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $spelling:tt, $label:literal;)+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[derive(utoipa::ToSchema)]
        $(#[$doc])*
        pub enum $name {
            $(#[serde(rename = $spelling)] $variant,)+
        }

        impl $crate::Word for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $spelling,)+
                }
            }

            fn label(self) -> &'static str {
                match self {
                    $(Self::$variant => $label,)+
                }
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($spelling => Ok(Self::$variant),)+
                    _ => Err(format!("Choose one of: {}.", [$($spelling),+].join(", "))),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str($crate::Word::label(*self))
            }
        }
    };
}

pub trait Word: Copy + 'static {
    const ALL: &'static [Self];

    /// The spelling in the API and the database.
    fn as_str(self) -> &'static str;

    /// The wording on pages, which `Display` also gives.
    fn label(self) -> &'static str;
}
