"""Which projects to build for a given price.

A search for each set of projects would take too long, so sets are compared on a *model*. An *opening* is a trip that
some projects would bring within a budget, or shorten. *Probes* collect a few routes for each opening, and note which
projects each route needs. In the model, a set of projects gains the worth of each opening's best route that it opens.

Every such route is real, so the model errs on the low side. The caller measures the sets that it suggests exactly.
"""
