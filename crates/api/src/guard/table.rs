//! Finds the permission that a request's route declares.

use std::collections::HashMap;

use axum::http::Method;

use crate::permission::{Permission, Resource, RouteKind};
use crate::route::Route;

/// What the guard needs to know of a route.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    pub(super) permission: Permission,
    pub(super) kind: RouteKind,
}

/// The rule for each method of each path.
pub(super) struct PermissionTable(HashMap<String, Vec<(Method, Rule)>>);

pub(super) fn is_read(method: &Method) -> bool {
    matches!(*method, Method::GET | Method::HEAD)
}

impl PermissionTable {
    pub(super) fn new(routes: &[Route]) -> Self {
        let mut paths: HashMap<String, Vec<_>> = HashMap::new();
        for route in routes {
            let rule = Rule { permission: route.permission, kind: route.kind };
            paths.entry(route.path.clone()).or_default().push((route.method.clone(), rule));
        }
        Self(paths)
    }

    /// `path` is the pattern that the router matched, if any. A request that no route takes reaches no
    /// handler, and still needs a login before it is told 404 or 405.
    pub(super) fn find(&self, method: &Method, path: Option<&str>) -> Rule {
        let declared = path.and_then(|path| self.0.get(path)).map_or(&[][..], Vec::as_slice);
        let method = if method == Method::HEAD { &Method::GET } else { method };
        if let Some((_, rule)) = declared.iter().find(|(declared, _)| declared == method) {
            return *rule;
        }
        // A WHEP viewer tries PATCH on its session, and must get 405 to learn that it is not supported.
        let viewers_may_write = declared
            .iter()
            .any(|(method, rule)| !is_read(method) && matches!(rule.permission, Permission::Viewer(_)));
        let role =
            if is_read(method) || viewers_may_write { Permission::Viewer } else { Permission::Operator };
        Rule { permission: role(Resource::Filtered), kind: RouteKind::Api }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn head_is_checked_as_get_and_an_undeclared_method_never_inherits_an_open_permission() {
        let table = PermissionTable::new(&[
            Route::get("/healthz", Permission::Public, "", async || ()),
            Route::get("/mosaics/{id}", Permission::Viewer(Resource::Mosaic), "", async || ()),
            Route::delete("/whep/{id}", Permission::Viewer(Resource::Mosaic), "", async || ()),
        ]);
        let permission = |method, path| table.find(&method, path).permission;
        assert_eq!(permission(Method::HEAD, Some("/mosaics/{id}")), Permission::Viewer(Resource::Mosaic));
        assert_eq!(permission(Method::PUT, Some("/healthz")), Permission::Operator(Resource::Filtered));
        assert_eq!(permission(Method::PATCH, Some("/whep/{id}")), Permission::Viewer(Resource::Filtered));
        assert_eq!(permission(Method::GET, None), Permission::Viewer(Resource::Filtered));
    }
}
