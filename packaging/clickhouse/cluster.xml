<!-- The cluster that sharded.sql names. Put it in each server's config.d, with your own hosts. -->
<clickhouse>
  <remote_servers>
    <tusk>
      <shard><replica><host>db1.example.net</host><port>9000</port></replica></shard>
      <shard><replica><host>db2.example.net</host><port>9000</port></replica></shard>
    </tusk>
  </remote_servers>
</clickhouse>
