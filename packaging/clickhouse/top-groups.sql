-- The containers that filled the fleet's links in the last hour. For peers, services or processes,
-- change `grouped_by`. A group counts only in the windows in which it was among the 20 largest.
SELECT
    host, interface, direction,
    if(is_other = 1, 'everything else', name) AS who,
    round(sum(packets_est)) AS packets,
    round(sum(bytes_est)) AS bytes
FROM tusk.groups FINAL
WHERE time > now() - INTERVAL 1 HOUR AND grouped_by = 'container'
GROUP BY host, interface, direction, who
ORDER BY bytes DESC
LIMIT 20
