//! Sets of actions, and assertions on who has which.

use std::{
    fmt::{self, Display},
    ops::{BitAnd, BitOr, BitOrAssign, Sub},
};

use super::{Resource, Site, Step, User, Value, json, strings, text};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Actions(u16);

macro_rules! actions {
    ($($bit:literal $constant:ident $name:literal),+) => {
        $(pub const $constant: Actions = Actions(1 << $bit);)+
        const NAMED: &[(Actions, &str)] = &[$(($constant, $name)),+];
    };
}

actions!(
    0 ADMIN "admin", 1 MEMBER "member", 2 DELETE "delete",
    3 OWNER "owner", 4 VIEW "view", 5 EDIT "edit", 6 RUN "run",
    7 PROVIDE_DATA "provide_data", 8 PROVIDE_ALGO "provide_algo", 9 CONSUME_RESULT "consume_result",
    10 READ "read", 11 WRITE "write", 12 SHARE "share", 13 PROCESS "process", 14 DOWNLOAD "download"
);

pub const NOTHING: Actions = Actions(0);

impl Actions {
    /// Every action that a resource of this AuthZEN type can have.
    pub fn on(kind: &str) -> Self {
        match kind {
            "workspace" => ADMIN | MEMBER | DELETE,
            "computation" => {
                OWNER | VIEW | EDIT | RUN | PROVIDE_DATA | PROVIDE_ALGO | CONSUME_RESULT
            }
            "asset" => READ | WRITE | SHARE | PROCESS | DOWNLOAD,
            _ => panic!("no actions on a {kind}"),
        }
    }

    pub fn named(name: &str) -> Self {
        NAMED
            .iter()
            .find(|(_, known)| *known == name)
            .unwrap_or_else(|| panic!("no action {name}"))
            .0
    }

    /// From a JSON array of names.
    pub fn listed(names: &Value) -> Self {
        strings(names)
            .iter()
            .fold(NOTHING, |all, name| all | Self::named(name))
    }

    pub fn names(self) -> Vec<&'static str> {
        NAMED
            .iter()
            .filter(|(action, _)| self.has(*action))
            .map(|(_, name)| *name)
            .collect()
    }

    pub fn has(self, all: Self) -> bool {
        self & all == all
    }
}

impl BitOr for Actions {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Actions {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Actions {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Actions {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl fmt::Debug for Actions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "[{}]", self.names().join(" "))
    }
}

/// The body of an AuthZEN evaluation. The subject is a user or an organization.
pub fn question(subject: impl Display, action: &str, resource: &Resource) -> Value {
    let subject = subject.to_string();
    let (kind, id) = subject.split_once(':').unwrap();
    json!({
        "subject": {"type": kind, "id": id},
        "action": {"name": action},
        "resource": {"type": resource.kind, "id": resource.id},
    })
}

impl Site {
    /// Asserts that the subject has these actions on the resource, and no others.
    pub fn assert_access(
        &self,
        subject: impl Display,
        resource: &Resource,
        expected: Actions,
    ) -> AccessCheck {
        let asker = self.root.clone();
        let subject = subject.to_string();
        let resource = resource.clone();
        AccessCheck {
            asker,
            subject,
            resource,
            expected,
            reasons: Vec::new(),
            as_of: None,
        }
    }
}

#[must_use]
pub struct AccessCheck {
    asker: User,
    subject: String,
    resource: Resource,
    expected: Actions,
    reasons: Vec<(Actions, String)>,
    as_of: Option<String>,
}

impl AccessCheck {
    /// A reason's code, or words of its message: of an allowed action, or of a denied one if none
    /// is allowed.
    pub fn because(self, words: &str) -> Self {
        let among = if self.expected == NOTHING {
            Actions::on(self.resource.kind)
        } else {
            self.expected
        };
        self.reason(among, words)
    }

    /// The same, for one of these actions, allowed or denied.
    pub fn reason(mut self, among: Actions, words: &str) -> Self {
        self.reasons.push((among, words.into()));
        self
    }

    #[allow(
        clippy::wrong_self_convention,
        reason = "named after the parameter, and no conversion"
    )]
    pub fn as_of(self, moment: &str) -> Self {
        Self {
            as_of: Some(moment.into()),
            ..self
        }
    }

    async fn check(self) {
        let about = format!("{} on {}", self.subject, self.resource.id);
        let mut allowed = NOTHING;
        let mut given = Vec::new();
        for name in Actions::on(self.resource.kind).names() {
            let mut body = question(&self.subject, name, &self.resource);
            if let Some(moment) = &self.as_of {
                body["context"] = json!({"as_of": moment});
            }
            let answer = self.asker.post("/access/v1/evaluation", body).await.ok();
            if answer["decision"].as_bool().unwrap() {
                allowed |= Actions::named(name);
            }
            let reasons = answer["context"]["reasons"].as_array().unwrap();
            assert!(!reasons.is_empty(), "{about}: no reason for {name}");
            given.extend(reasons.iter().map(|why| {
                (
                    Actions::named(name),
                    text(&why["code"]),
                    text(&why["message"]),
                )
            }));
        }
        assert_eq!(allowed, self.expected, "{about}: {given:#?}");
        for (among, words) in &self.reasons {
            let found = given
                .iter()
                .any(|(of, code, said)| among.has(*of) && (code == words || said.contains(words)));
            assert!(
                found,
                "{about}: no reason for {among:?} says {words:?}: {given:#?}"
            );
        }
    }
}

impl IntoFuture for AccessCheck {
    type Output = ();
    type IntoFuture = Step<()>;

    fn into_future(self) -> Step<()> {
        Box::pin(self.check())
    }
}
