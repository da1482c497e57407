import type { Plan, RoutePlan } from '../topology/plan.ts';

/** The plan as files run it: always JSON, with no registry. */
export function planForFiles(plan: Plan): Plan {
  const asJson = (route: RoutePlan): RoutePlan => ({ ...route, output: { ...route.output, format: 'json' } });
  return { ...plan, registry: undefined, routes: plan.routes.map(asJson), defaultRoute: asJson(plan.defaultRoute) };
}
