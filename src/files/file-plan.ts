import { OperatorError } from '../pipeline/services.ts';
import type { Plan, RoutePlan } from '../topology/plan.ts';

/** The plan as files run it: always JSON, with no registry. */
export function planForFiles(plan: Plan): Plan {
  const [unchecked] = plan.unchecked ?? [];
  if (unchecked !== undefined) throw new OperatorError(`${unchecked}; load the topology with resolveSchema to run it`);
  const asJson = (route: RoutePlan): RoutePlan => ({ ...route, output: { ...route.output, format: 'json' } });
  return { ...plan, registry: undefined, routes: plan.routes.map(asJson), defaultRoute: asJson(plan.defaultRoute) };
}
