-- The flows that ended anywhere in the fleet in the last hour, by packets, with a 95% interval.
-- For bytes, change `unit`. Hosts and windows sample apart, so their errors add in quadrature, if
-- no two hosts share a --seed. A flow counts once for each place that saw it.
SELECT
    min_size, max_size,
    round(greatest(sum(flows_est), 0)) AS flows,
    floor(greatest(sum(flows_est) - sqrt(sum(pow(flows_est - flows_lo, 2))), 0)) AS flows_at_least,
    ceil(greatest(sum(flows_est) + sqrt(sum(pow(flows_hi - flows_est, 2))), 0)) AS flows_at_most
FROM tusk.bins FINAL
WHERE time > now() - INTERVAL 1 HOUR AND unit = 'packets'
GROUP BY min_size, max_size
ORDER BY min_size
