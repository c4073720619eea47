"""Routes: the shortest line that keeps a margin, smoothed, then verified against the hull."""

from planning.routing.router import Route, Router, RouteRules, plan_route, router_for

__all__ = ["Route", "RouteRules", "Router", "plan_route", "router_for"]
