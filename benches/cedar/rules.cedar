// Remit's rules for shared assets and computations. src/cedar.rs says what each attribute holds.

forbid (principal, action, resource)
unless { principal.active && (principal.listed || principal.platform_admin) };

permit (principal, action == Action::"read", resource)
when { resource.readers.containsAny(principal.grantees) || principal.grantees.contains(resource.owner) };

permit (principal, action == Action::"write", resource)
when { resource.writers.containsAny(principal.grantees) || principal.grantees.contains(resource.owner) };

permit (principal, action == Action::"share", resource)
when { principal.speaks_for.contains(resource.owner) };

permit (principal, action == Action::"owner", resource)
when { resource.administrator.contains(principal.id) || principal.administers };

permit (principal, action == Action::"view", resource)
when { resource.any_role.contains(principal.id) || principal.administers };

permit (principal, action == Action::"edit", resource)
when {
    principal.administers ||
    (resource.any_role.contains(principal.id) &&
        (resource.administrator.contains(principal.id) ||
        resource.dataset_provider.contains(principal.id) ||
        resource.algo_provider.contains(principal.id) ||
        resource.result_consumer.contains(principal.id) ||
        resource.editor.contains(principal.id)))
};

permit (principal, action == Action::"run", resource)
when { resource.runner.contains(principal.id) || resource.administrator.contains(principal.id) || principal.administers };

permit (principal, action == Action::"provide_data", resource)
when { resource.dataset_provider.contains(principal.id) };

permit (principal, action == Action::"provide_algo", resource)
when { resource.algo_provider.contains(principal.id) };

permit (principal, action == Action::"consume_result", resource)
when { resource.result_consumer.contains(principal.id) };
