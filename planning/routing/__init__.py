"""Routes: the shortest line that keeps a margin, smoothed, then verified against the hull."""

from planning.routing.router import Route, Router, plan_route, router_for
from planning.routing.rules import RouteRules

__all__ = ["Route", "RouteRules", "Router", "plan_route", "router_for"]
