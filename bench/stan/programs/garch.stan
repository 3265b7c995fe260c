data {
  int<lower=1> T;
  vector[T] y;
  real<lower=0> sigma1;
}
parameters {
  real mu;
  real<lower=0> alpha0;
  real<lower=0, upper=1> alpha1;
  real<lower=0, upper=1 - alpha1> beta1;
}
model {
  vector[T] squared_scale;
  squared_scale[1] = square(sigma1);
  for (t in 2:T) {
    squared_scale[t] = alpha0 + alpha1 * square(y[t - 1] - mu) + beta1 * squared_scale[t - 1];
  }
  y ~ normal(mu, sqrt(squared_scale));
}
