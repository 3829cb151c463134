//! Nobody gives or takes what they do not hold, on any path.
//!
//! Only a root takes `root`, and never from themselves, so the root who acts always stays.

use super::{Grant, Person, ROOT, Refusal, Role, Rule, Rules, Ruling, refuse_if};

pub fn pass_rules(giver: &Person, rules: Rules) -> Ruling {
    let missing = rules - giver.rules();
    refuse_if(!missing.is_empty(), Refusal::BeyondOwnRules(missing))
}

pub fn pass_role(giver: &Person, role: &Role) -> Ruling {
    refuse_if(
        role.slug == ROOT && !giver.is_root(),
        Refusal::OnlyRootGivesRoot,
    )?;
    pass_rules(giver, role.rules)
}

/// Every role and single rule that comes or goes counts, even if the user has its rules another way
/// too.
fn pass_difference(giver: &Person, before: Option<&Grant>, after: Option<&Grant>) -> Ruling {
    let nothing = Grant::default();
    let before = before.unwrap_or(&nothing);
    let after = after.unwrap_or(&nothing);
    for role in before.roles.iter().chain(&after.roles) {
        if before.has_role(&role.slug) != after.has_role(&role.slug) {
            pass_role(giver, role)?;
        }
    }
    pass_rules(giver, before.singles ^ after.singles)
}

/// `after` is `None` to remove the user from the store.
pub fn change_user(giver: &Person, user: &Person, after: Option<&Grant>) -> Ruling {
    match (&user.grant, after) {
        (_, None) => giver.need(Rule::UserDelete),
        (None, Some(_)) => giver.need(Rule::UserCreate),
        // Whoever registered someone may repeat the call.
        (Some(before), Some(after)) if before == after && giver.holds(Rule::UserCreate) => Ok(()),
        (Some(_), Some(_)) => giver.need(Rule::UserEdit),
    }?;
    refuse_if(giver.id == user.id, Refusal::OwnEntry)?;
    pass_difference(giver, user.grant.as_ref(), after)
}

pub fn create_role(giver: &Person, rules: Rules) -> Ruling {
    giver.need(Rule::RoleCreate)?;
    pass_rules(giver, rules)
}

pub fn edit_role(giver: &Person, role: &Role, rules: Rules) -> Ruling {
    giver.need(Rule::RoleEdit)?;
    refuse_if(role.built_in, Refusal::FixedRole)?;
    refuse_if(
        rules != role.rules && holds_role(giver, role),
        Refusal::OwnRole,
    )?;
    pass_rules(giver, role.rules ^ rules)
}

pub fn delete_role(giver: &Person, role: &Role) -> Ruling {
    giver.need(Rule::RoleDelete)?;
    refuse_if(role.built_in, Refusal::FixedRole)?;
    refuse_if(holds_role(giver, role), Refusal::OwnRole)?;
    pass_rules(giver, role.rules)
}

fn holds_role(person: &Person, role: &Role) -> bool {
    person
        .grant
        .as_ref()
        .is_some_and(|grant| grant.has_role(&role.slug))
}

pub fn remove_server<'a>(
    giver: &Person,
    its_users: impl IntoIterator<Item = &'a Person>,
) -> Ruling {
    giver.need(Rule::ServerDelete)?;
    for user in its_users {
        refuse_if(giver.id == user.id, Refusal::OwnServer)?;
        pass_difference(giver, user.grant.as_ref(), None)?;
    }
    Ok(())
}

pub fn set_policies(person: &Person) -> Ruling {
    refuse_if(!person.is_root(), Refusal::OnlyRootSetsPolicies)
}
