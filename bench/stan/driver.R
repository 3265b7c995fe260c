# Does one job with rstan: Rscript driver.R <job.json>. rstan.ts writes the job and reads what this writes.
suppressMessages(library(rstan))

job <- jsonlite::fromJSON(commandArgs(trailingOnly = TRUE)[1])

# No -march=native: with it several of the programs crash under Stan 2.21.
FLAGS <- c("CXX14FLAGS=-O3 -g0 -w", "CXX17FLAGS=-O3 -g0 -w")

compile <- function(program) {
  makevars <- tempfile()
  writeLines(FLAGS, makevars)
  Sys.setenv(R_MAKEVARS_USER = makevars)
  # Debian's BH package holds no headers, and leaves Boost to the system.
  boost <- if (nzchar(system.file("include", package = "BH"))) NULL else "/usr/include"
  stan_model(program, boost_lib = boost)
}

cached_model <- function(program, cache) {
  key <- tempfile()
  writeLines(c(stan_version(), FLAGS, readLines(program)), key)
  path <- file.path(cache, paste0(sub("[.]stan$", "", basename(program)), "-", tools::md5sum(key), ".rds"))
  if (!file.exists(path)) {
    message("compiling ", basename(program))
    dir.create(cache, recursive = TRUE, showWarnings = FALSE)
    partial <- paste0(path, ".", Sys.getpid())
    model <- compile(program)
    saveRDS(model, partial)
    file.rename(partial, path)
    return(model)
  }
  readRDS(path)
}

write_result <- function(result) jsonlite::write_json(result, job$result, auto_unbox = TRUE, digits = NA)

# The draws go to a file of doubles, laid out variable, chain, draw.
run_chains <- function(model) {
  data <- jsonlite::fromJSON(job$data)
  timing <- system.time(fit <- suppressWarnings(sampling(
    model, data = data, chains = job$chains, cores = 1, warmup = job$warmup,
    iter = job$warmup + job$draws, seed = job$seed, refresh = 0, control = list(metric = job$metric)
  )))
  draws <- as.array(fit)
  stopifnot(dim(draws)[2] == job$chains)
  writeBin(as.vector(draws), job$output)
  total <- function(name, inc_warmup) {
    sum(sapply(get_sampler_params(fit, inc_warmup = inc_warmup), function(chain) sum(chain[, name])))
  }
  write_result(list(
    names = dimnames(draws)[[3]],
    version = stan_version(),
    seconds = sum(get_elapsed_time(fit)),
    callSeconds = timing[["elapsed"]],
    callCpuSeconds = timing[["user.self"]] + timing[["sys.self"]],
    steps = total("n_leapfrog__", TRUE),
    divergences = total("divergent__", FALSE)
  ))
}

# The log density, Jacobian included, and its gradient at each row of job$points.
evaluate <- function(model) {
  fit <- suppressMessages(sampling(model, data = jsonlite::fromJSON(job$data), chains = 0))
  write_result(lapply(seq_len(nrow(job$points)), function(row) {
    gradient <- grad_log_prob(fit, job$points[row, ])
    list(logDensity = attr(gradient, "log_prob"), gradient = as.vector(gradient))
  }))
}

model <- cached_model(job$program, job$cache)
invisible(switch(job$task, sample = run_chains(model), evaluate = evaluate(model)))
