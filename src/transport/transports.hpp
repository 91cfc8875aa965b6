#pragma once

#include "transport/channel_server.hpp"
#include "transport/dial.hpp"

/// The ways to carry a channel. Each is one file, and one line of the table in transports.cpp.
namespace rpcgate::transport {

using DialFunction = OperationHandle(EventLoop&, const Url&, const ChannelOptions&, DialHandler);
using ServeFunction = std::unique_ptr<ChannelServer>(EventLoop&, const ChannelServer::Options&,
                                                     ChannelServer::Handler&);

DialFunction dial_websocket;

DialFunction dial_socket;
ServeFunction serve_socket;

DialFunction dial_udp;
ServeFunction serve_udp;

ServeFunction serve_stdio;

}  // namespace rpcgate::transport
