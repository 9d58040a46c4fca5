// One SIRVD wave of deaths, as a competent user would write it: the ODE in (ln S, ln I), with a fixed fatality ratio.
functions {
  vector slopes(real tau, vector y, real a0, real kappa, real b) {
    return a0 * [-exp(y[2]) - b, exp(y[1]) - kappa]';
  }
}
data {
  int<lower=1> N;
  array[N] real day;
  array[N] int<lower=0> deaths;
  real<lower=0> population;
  real<lower=0, upper=1> ifr;
}
transformed data {
  vector[2] start = [log1m(10 / population), log(10 / population)]';
}
parameters {
  real<lower=0, upper=1> k;
  real<lower=0> b;
  real<lower=0> a0;
  real<upper=day[1]> t0;
  real<lower=0> dispersion;
}
model {
  real kappa = k / (1 - ifr);
  array[N] vector[2] y = ode_rk45_tol(slopes, start, t0, day, 1e-6, 1e-6, 10000, a0, kappa, b);
  b ~ lognormal(log(0.02), 1.5);
  a0 ~ lognormal(log(0.7), 1.3);
  t0 ~ normal(-20, 30);
  dispersion ~ lognormal(log(20), 1.5);
  deaths ~ neg_binomial_2_log(log(population * a0 * ifr * kappa) + to_vector(y[:, 2]), dispersion);
}
