-- The fleet's largest flows in the last hour. A flow has a row for each place that saw it.
-- One flow's errors in different windows go together, so its bounds add. A window that did not list
-- it adds nothing to the estimate, and the most that it can have missed to the upper bound.
SELECT
    host, interface, direction, src, dst, proto, sport, dport,
    round(listed_packets) AS packets,
    round(listed_est) AS bytes,
    floor(listed_lo) AS bytes_at_least,
    ceil(listed_hi + greatest(unlisted_in_all - unlisted_where_listed, 0)) AS bytes_at_most
FROM (
    SELECT
        host, interface, direction, src, dst, proto, sport, dport,
        sum(packets_est) AS listed_packets,
        sum(bytes_est) AS listed_est, sum(bytes_lo) AS listed_lo, sum(bytes_hi) AS listed_hi,
        sum(unlisted_bytes) AS unlisted_where_listed
    FROM tusk.elephants FINAL
    WHERE time > now() - INTERVAL 1 HOUR
    GROUP BY host, interface, direction, src, dst, proto, sport, dport, fragment, tunnel, tunnel_id
) AS flows
LEFT JOIN (
    SELECT host, sum(unlisted_bytes) AS unlisted_in_all
    FROM tusk.windows FINAL
    WHERE time > now() - INTERVAL 1 HOUR
    GROUP BY host
) AS hosts USING (host)
ORDER BY bytes DESC
LIMIT 20
