//! Rules as a grid of resources by operations.

use crate::{
    policy::store::{Grant, Person, Rule, Rules, grants},
    web::prelude::*,
};

const RESOURCES: [(&str, &str); 5] = [
    ("algorithm", "Algorithms"),
    ("user", "Store users"),
    ("role", "Roles"),
    ("review", "Reviews"),
    ("server", "Servers"),
];
const OPERATIONS: [&str; 4] = ["view", "create", "edit", "delete"];

#[derive(Template)]
#[template(path = "store/grid.html")]
pub struct Grid {
    rows: Vec<(&'static str, Vec<Option<Cell>>)>,
    editable: bool,
    /// What a tick stands for.
    tick: &'static str,
}

impl askama::filters::HtmlSafe for Grid {}

struct Cell {
    rule: Rule,
    ticked: bool,
    /// The names of the roles that give it.
    roles: Vec<String>,
    /// The viewer does not hold it.
    locked: bool,
}

impl Grid {
    /// `giver` is the viewer, if they may change the ticks. `form` is the one that may have been
    /// sent back.
    pub fn new(
        grant: &Grant,
        tick: &'static str,
        giver: Option<&Person>,
        shell: &Shell,
        form: &str,
    ) -> Self {
        let form = shell.form(form);
        let cell = |rule: Rule| {
            let locked = giver.is_some_and(|giver| grants::pass_rules(giver, rule.into()).is_err());
            let held = grant.singles.has(rule);
            let ticked = if locked {
                held
            } else {
                form.chose("rules", rule.as_str(), held)
            };
            Cell {
                rule,
                ticked,
                roles: grant
                    .roles_giving(rule)
                    .map(|role| role.name.clone())
                    .collect(),
                locked,
            }
        };
        let row = |resource| {
            OPERATIONS
                .map(|operation| format!("{resource}:{operation}").parse().ok().map(cell))
                .into()
        };
        Self {
            rows: RESOURCES
                .map(|(resource, label)| (label, row(resource)))
                .into(),
            editable: giver.is_some(),
            tick,
        }
    }

    pub fn of_role(rules: Rules, giver: Option<&Person>, shell: &Shell) -> Self {
        Self::new(
            &Grant {
                roles: Vec::new(),
                singles: rules,
            },
            "Included",
            giver,
            shell,
            "role",
        )
    }
}

/// "Algorithms: view, create", for each resource with a rule.
pub fn in_short(rules: &Rules) -> Vec<String> {
    let line = |(resource, label): (&str, &str)| {
        let held = |operation: &&str| {
            format!("{resource}:{operation}")
                .parse()
                .is_ok_and(|rule| rules.has(rule))
        };
        let operations: Vec<&str> = OPERATIONS.into_iter().filter(held).collect();
        (!operations.is_empty()).then(|| format!("{label}: {}", operations.join(", ")))
    };
    RESOURCES.into_iter().filter_map(line).collect()
}
