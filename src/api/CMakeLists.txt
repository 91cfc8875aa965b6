rpcgate_layer(api rpcgate_schema)
