"""Each published method on its own paper's test, beside the published figure and the default."""

from milkrun_loadtest.benchmarks.methods import couriers, rounds, service_day, static

STUDIES = {
    "service-day": service_day.study,
    "vns-tabu-gls": couriers.neighbourhood_study,
    "savings": rounds.study,
    "iterated": static.iterated_study,
    "guided-tabu": static.guided_study,
    "savings-acs": static.ant_study,
    "acs-ls": couriers.ant_study,
}
