data {
  int<lower=1> N;
  vector[N] y;
}
parameters {
  ordered[2] mu;
  vector<lower=0>[2] sigma;
  real<lower=0, upper=1> theta;
}
model {
  // The logarithms of the weights are taken once, which log_mix would do for every datum.
  real first = log(theta);
  real second = log1m(theta);
  mu ~ normal(0, 2);
  sigma ~ normal(0, 2);
  theta ~ beta(5, 5);
  for (n in 1:N) {
    target += log_sum_exp(first + normal_lpdf(y[n] | mu[1], sigma[1]), second + normal_lpdf(y[n] | mu[2], sigma[2]));
  }
}
