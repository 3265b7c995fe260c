data {
  int<lower=1> N;
  int<lower=0, upper=1> switched[N];
  vector[N] dist;
  vector[N] arsenic;
  vector[N] educ;
}
transformed data {
  matrix[N, 6] X;
  X[, 1] = (dist - mean(dist)) / 100;
  X[, 2] = arsenic - mean(arsenic);
  X[, 3] = (educ - mean(educ)) / 4;
  X[, 4] = X[, 1] .* X[, 2];
  X[, 5] = X[, 1] .* X[, 3];
  X[, 6] = X[, 2] .* X[, 3];
}
parameters {
  real alpha;
  vector[6] beta;
}
model {
  switched ~ bernoulli_logit_glm(X, alpha, beta);
}
